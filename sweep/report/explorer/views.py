"""What a result offers to explore: slices along its axes, and scatter plots of its points."""

import math
from collections.abc import Hashable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.runs import OK, numeric_outputs
from sweep.analysis.sensitivity.layout import is_sampled, method_of
from sweep.design.labels import ROUND
from sweep.report import decisions
from sweep.report.explorer.budget import BYTES_A_NUMBER, Cube, Describe
from sweep.report.explorer.labels import describe_axis, pack_points, varying_parameters
from sweep.report.figures.outputs import DRAWS
from sweep.report.lead import listed

MOST_OUTPUTS = 100
MOST_POINTS = 50_000
_LEAST_POINTS = 500
_LEAST_CASES = 4  # for scatter plots
_MOST_CASES_BY_NAME = 40  # beyond which the scatter plots come first
_POSITIONS_WANTED = 20  # of a series at each point, before points are given up for it
_MOST_VALUES_READ = 2**27
_FRONT_ROW = "front_row"


def views_of(ds: xr.Dataset, room: int) -> list[dict[str, Any]]:
    """Returns the page's data, in about `room` bytes at most. The first view is the one that opens."""
    describe = cache(partial(describe_axis, ds))
    swept = ds["status"].dims
    dim = "sample" if is_sampled(ds) else "case"
    has_points = dim in swept and ds.sizes[dim] >= (2 if dim == "sample" else _LEAST_CASES)
    points = _cubes(ds, {"replicate"}, dim) if has_points and varying_parameters(ds, dim) else []
    # Only a sample that fills its ranges has a mean and quantiles that say something.
    can_slice = dim == "case" or method_of(ds) in ("lhs", "sobol")
    pooled = {"replicate", "sample"} if dim == "sample" else {"replicate"}
    slices = [cube for cube in _cubes(ds, pooled, None) if cube.sizes] if can_slice else []
    views: list[dict[str, Any]] = []
    if slices:
        views.append({"kind": "slices"} | _outputs(slices, room // (2 if points else 1), describe, {}, []))
        room -= sum(len(entry["data"]) for entry in views[0]["outputs"])
    if points:
        is_first = dim == "sample" or ds.sizes[dim] > _MOST_CASES_BY_NAME
        views.insert(0 if is_first else len(views), _scatter(ds, dim, points, room, describe))
    return [view for view in views if view["outputs"]]


def front_view(optimum: xr.Dataset, room: int) -> dict[str, Any]:
    """Returns scatter plots with a point for each solution of a front, at every setting.

    The first objective is the output. The others are columns like the parameters, so that one brush spans them all.
    """
    table = decisions.optimum_table(optimum)
    first, *other_outputs = decisions.outputs_of(optimum)
    settings = [str(dim) for dim in optimum["search_runs"].dims]
    verdicts = [f"{output}_verdict" for output in decisions.limits_of(optimum)]
    plotted = [*other_outputs, *decisions.parameters_of(optimum), *settings, *verdicts]
    unplotted = [name for name in table if name not in (first, *plotted)]

    def column(name: str) -> tuple[str, np.ndarray, dict[Hashable, Any]]:
        return _FRONT_ROW, table[name].to_numpy(), optimum[name].attrs

    points = xr.Dataset({first: column(first)}, {name: column(name) for name in (*plotted, *unplotted)})
    status = xr.DataArray(np.full(len(table), OK, np.int8), dims=_FRONT_ROW)
    rows = np.arange(len(table))
    packed = pack_points(points, _FRONT_ROW, rows, unplotted)
    statistics = listed([decisions.subject(optimum, output) for output in (first, *other_outputs)], MOST_OUTPUTS)
    notes = [f"Each point is a decision on the front, with {statistics} in its fresh runs."]
    cubes = [Cube(points[first], status, {}, [])]
    outputs = _outputs(cubes, room - len(packed), partial(describe_axis, points), {_FRONT_ROW: rows}, notes)
    return {"kind": "scatter", "text": "the front", "points": packed} | outputs


def _cubes(ds: xr.Dataset, across: set[str], point_dim: str | None) -> list[Cube]:
    """Returns a cube for each output, pooled `across` these axes of the sweep and over any draws."""
    status = ds["status"]
    cubes = []
    for name, array in sorted(numeric_outputs(ds).items(), key=lambda item: item[0].endswith(("_low", "_high"))):
        long = [dim for dim, size in array.sizes.items() if size > 1]
        pooled = [dim for dim in long if dim in (across if dim in status.dims else DRAWS)]
        if array.size and point_dim in (None, *array.dims):
            sizes = {dim: array.sizes[dim] for dim in long if dim not in (*pooled, point_dim)}
            cubes.append(Cube(array.rename(name), status, sizes, pooled))
    return cubes


def _scatter(ds: xr.Dataset, dim: str, cubes: list[Cube], room: int, describe: Describe) -> dict[str, Any]:
    total = ds.sizes[dim]
    bytes_a_point = BYTES_A_NUMBER * (1 + len(varying_parameters(ds, dim)))
    bytes_a_point += sum(cube.bytes_a_cell * min(math.prod(cube.sizes.values()), _POSITIONS_WANTED) for cube in cubes)
    count = min(total, MOST_POINTS, max(_LEAST_POINTS, room // bytes_a_point))
    while True:
        rows = np.sort(np.random.default_rng(0).choice(total, count, replace=False))
        points = pack_points(ds, dim, rows)
        if len(points) < 0.95 * room or count == 1:
            break
        count //= 2
    notes = []
    if count < total:
        notes.append(f"Thinned: the page holds {count:,} of the {total:,} points, chosen at random.")
    if ROUND in ds.coords:
        notes.append("These runs were chosen in rounds to answer one question: their spread is not the answer.")
    return {"kind": "scatter", "points": points} | _outputs(cubes, room - len(points), describe, {dim: rows}, notes)


def _outputs(
    cubes: list[Cube], room: int, describe: Describe, rows: Mapping[Hashable, np.ndarray], notes: list[str]
) -> dict[str, Any]:
    """Returns the entries of the outputs that fit in `room`, and a note of those that do not.

    The smallest go first, so that what they do not need of an equal share is left for the others.
    """
    least = np.cumsum([cube.bytes_a_cell * math.prod(map(len, rows.values())) for cube in cubes])
    chosen = cubes[: np.clip(np.searchsorted(least, room, "right"), 1, MOST_OUTPUTS)]
    entries = {}
    by_size = sorted(chosen, key=lambda cube: cube.bytes_a_cell * math.prod(cube.sizes.values()))
    for done, cube in enumerate(by_size):
        if entry := cube.fitted(room // (len(chosen) - done), _MOST_VALUES_READ // len(chosen), describe, rows):
            entries[cube.array.name] = entry
            room -= len(entry["data"])
    names = [cube.array.name for cube in cubes]
    if left_out := [str(name) for name in names if name not in entries]:
        notes = [*notes, f"The page has no room for {listed(left_out, 10)}."]
    return {"outputs": [entries[name] for name in names if name in entries], "notes": notes}
