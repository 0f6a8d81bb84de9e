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
    """The dimensions that go on a figure's axes, colours and panels. Any other is held at one value."""

    x: Hashable | None = None
    y: Hashable | None = None  # of a heat map
    hue: Hashable | None = None
    panel: Hashable | None = None
    selection: dict[Hashable, int | slice | np.ndarray] = field(default_factory=dict)
    held: list[str] = field(default_factory=list)  # in words, each held dimension and its value
    notes: list[str] = field(default_factory=list)

    def limit(self, array: xr.DataArray, dim: Hashable | None, most: int) -> None:
        """Keeps at most `most` evenly spread values of a dimension, and notes it for the caption."""
        if dim is not None and array.sizes[dim] > most:
            self.selection[dim] = np.linspace(0, array.sizes[dim] - 1, most).round().astype(int)
            self.notes.append(f"{most:,} of the {array.sizes[dim]:,} values of {dim} are drawn.")

    def size(self, array: xr.DataArray) -> int:
        """Returns how many of the array's values are selected."""
        kept = (np.arange(size)[self.selection.get(dim, slice(None))].size for dim, size in array.sizes.items())
        return math.prod(kept)


def is_scale(array: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    """Returns whether values along the dimension are joined by a line, and do not stand apart as categories."""
    if dim in ("case", "factor") or array[dim].dtype.kind not in "iuf":
        return False
    return array.sizes[dim] > 2 and bool(np.isfinite(array[dim].values).all())


def has_quantiles(array: xr.DataArray) -> bool:
    """Returns whether the array lies along `quantile`, with a median between other levels."""
    if "quantile" not in array.dims:
        return False
    levels = array["quantile"].values
    return levels.dtype.kind == "f" and 0.5 in levels and 0 <= levels.min() < 0.5 < levels.max() <= 1


def choose_view(
    array: xr.DataArray, output_dims: Sequence[Hashable], swept: Sequence[Hashable], lines_only: bool = False
) -> View:
    """Gives each dimension its part in the figure, and holds those that are left over at one value.

    The output's dimensions come before the sweep's, scales before categories, and long ones before short.
    """
    view = View()
    left_over = _assign_parts(view, array, _ranked(array, output_dims), _ranked(array, swept), lines_only)
    for dim in (view.x, view.y):
        is_categories = dim is not None and view.y is None and not is_scale(array, dim)
        view.limit(array, dim, MOST_CATEGORIES if is_categories else MOST_POSITIONS)
    view.limit(array, view.hue, MOST_LINES)
    view.limit(array, view.panel, MOST_PANELS)
    for dim in (*output_dims, *swept):
        if dim in left_over:
            position = _held_position(array, dim, dim in output_dims)
            view.selection[dim] = position
            view.held.append(setting(array, dim, position))
        elif array.sizes[dim] == 1:
            view.selection[dim] = 0
    return view


def _ranked(array: xr.DataArray, dims: Sequence[Hashable]) -> list[Hashable]:
    varied = [dim for dim in dims if array.sizes[dim] > 1]
    return sorted(varied, key=lambda dim: (not is_scale(array, dim), -array.sizes[dim]))


def _assign_parts(
    view: View, array: xr.DataArray, output_dims: list[Hashable], swept: list[Hashable], lines_only: bool
) -> list[Hashable]:
    """Sets the view's x, y or hue, and panel from ranked dimensions. Returns those that get no part."""
    dims = output_dims + swept
    if len(output_dims) == 1 and swept and is_scale(array, swept[0]):
        (only,) = output_dims
        if not is_scale(array, only) and array.sizes[only] <= MOST_LINES:
            # A few categories read better as lines along a parameter than as rows of dots.
            dims = [swept[0], only, *swept[1:]]
    if dims:
        view.x = dims.pop(0)
    if dims and not lines_only:
        is_matrix = len(output_dims) > 1 and np.array_equal(array[output_dims[0]], array[output_dims[1]])
        is_surface = len(output_dims) != 1 and min(array.sizes[view.x], array.sizes[dims[0]]) > MOST_LINES
        if is_matrix or is_surface:
            view.y = dims.pop(0)
        else:
            view.hue = dims.pop(0)
    if dims:
        view.panel = dims.pop(0)
    return dims


def _held_position(array: xr.DataArray, dim: Hashable, is_output_dim: bool) -> int:
    """Returns the first category, the end of a time series, or the middle of a parameter's range."""
    if not is_scale(array, dim):
        return 0
    return array.sizes[dim] - 1 if is_output_dim else array.sizes[dim] // 2
