"""Which dimension of an output goes on which part of a figure, and how much of a large output is drawn."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from sweep.report.wording import setting

MOST_LINES = 8
MOST_PANELS = 4
MOST_CATEGORIES = 40
MOST_POSITIONS = 400
MOST_VALUES = 2**23


@dataclass
class View:
    """What is drawn of an array. Any dimension that has no part is held at one value."""

    x: Hashable | None = None
    y: Hashable | None = None  # of a heat map
    hue: Hashable | None = None
    panel: Hashable | None = None
    selection: dict[Hashable, int | slice | np.ndarray] = field(default_factory=dict)
    held: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def limit(self, array: xr.DataArray, dim: Hashable | None, most: int) -> None:
        if dim is not None and array.sizes[dim] > most:
            self.selection[dim] = np.linspace(0, array.sizes[dim] - 1, most).round().astype(int)
            self.notes.append(f"{most:,} of the {array.sizes[dim]:,} values of {dim} are drawn.")

    def size(self, array: xr.DataArray) -> int:
        kept = (np.arange(size)[self.selection.get(dim, slice(None))].size for dim, size in array.sizes.items())
        return math.prod(kept)


def is_scale(array: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    """Whether values along the dimension are joined by a line, or stand apart as categories."""
    if dim in ("case", "factor") or array[dim].dtype.kind not in "iuf":
        return False
    return array.sizes[dim] > 2 and bool(np.isfinite(array[dim].values).all())


def has_quantiles(array: xr.DataArray) -> bool:
    """Whether it lies along `quantile`, with a median between the others, as from xarray's own `quantile`."""
    levels = array["quantile"].values if "quantile" in array.dims else np.array([""])
    return levels.dtype.kind == "f" and 0.5 in levels and 0 <= levels.min() < 0.5 < levels.max() <= 1


def choose_view(
    array: xr.DataArray, own: Sequence[Hashable], swept: Sequence[Hashable], lines_only: bool = False
) -> View:
    """An output's own dimensions come before the sweep's; scales before categories; long ones before short."""
    view = View()

    def ranked(dims: Sequence[Hashable]) -> list[Hashable]:
        varied = [dim for dim in dims if array.sizes[dim] > 1]
        return sorted(varied, key=lambda dim: (not is_scale(array, dim), -array.sizes[dim]))

    inner, outer = ranked(own), ranked(swept)
    # A few categories read better as lines along a parameter than as rows of dots.
    as_lines = len(inner) == 1 and not is_scale(array, inner[0]) and array.sizes[inner[0]] <= MOST_LINES
    dims = [outer[0], *inner, *outer[1:]] if as_lines and outer and is_scale(array, outer[0]) else inner + outer
    if dims:
        view.x = dims.pop(0)
    if dims and not lines_only:
        is_matrix = len(inner) > 1 and np.array_equal(array[inner[0]], array[inner[1]])
        is_surface = len(inner) != 1 and min(array.sizes[view.x], array.sizes[dims[0]]) > MOST_LINES
        if is_matrix or is_surface:
            view.y = dims.pop(0)
        else:
            view.hue = dims.pop(0)
    if dims:
        view.panel = dims.pop(0)
    for dim in (view.x, view.y):
        crowded = dim is not None and view.y is None and not is_scale(array, dim)
        view.limit(array, dim, MOST_CATEGORIES if crowded else MOST_POSITIONS)
    view.limit(array, view.hue, MOST_LINES)
    view.limit(array, view.panel, MOST_PANELS)
    for dim in (*own, *swept):
        if dim in dims or array.sizes[dim] == 1:
            # The end of a time series, and the middle of a parameter's range.
            position = 0 if not is_scale(array, dim) else array.sizes[dim] - 1 if dim in own else array.sizes[dim] // 2
            view.selection[dim] = position
            view.held += [setting(array, dim, position)] * (dim in dims)
    return view
