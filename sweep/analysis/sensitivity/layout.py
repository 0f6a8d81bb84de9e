"""The sampled design of a result, read from its coordinates. The order of the rows is never trusted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from sweep.design.labels import BLOCK, CHANGE, DIRECTION, FACTOR, FAST_LEAST_POINTS, LABELS, ROUND, STEP
from sweep.design.vectors import is_vector
from sweep.errors import InputError

NEEDS = {
    "morris": (STEP, FACTOR, CHANGE, DIRECTION),
    "sobol": (STEP, FACTOR),
    "elasticity": (STEP, FACTOR),
    "fast": (STEP, FACTOR),
    "lhs": (),
}
MAIN_INDEX = {
    "morris": "mu_star",
    "sobol": "ST",
    "elasticity": "elasticity",
    "lhs": "PRCC",
    "fast": "ST",
    "delta": "delta",
    "pawn": "PAWN",
    "emulator": "ST",
    "shapley": "Shapley",
}
BLOCKS = {
    "morris": "trajectories",
    "sobol": "blocks",
    "elasticity": "designs",
    "lhs": "points",
    "fast": "curves",
    "delta": "points",
    "pawn": "points",
    "emulator": "points",
    "shapley": "points",
}
EMULATED = ("emulator", "shapley")  # the methods that fit an emulator
# The methods that compare distributions, which any sample can give if it has enough independent points.
OF_DISTRIBUTIONS = ("delta", "pawn")
LEAST_POINTS = 50
# An attribute of `sample`: no design drew these points, so their spread has to be checked.
UNCHECKED = "of_unknown_spread"


@dataclass(frozen=True)
class Layout:
    """A design as blocks of steps. A block is a trajectory, a Sobol block, an eFAST curve, or a single point."""

    method: str
    factors: list[str]
    rows: np.ndarray  # (block, step): where each point lies along `sample`, or -1 if the data lack it
    changed: np.ndarray  # (block, step): the number of the factor that is changed there, or -1
    columns: dict[str, np.ndarray]  # the coordinates along `sample`


def method_of(data: xr.Dataset | xr.DataArray) -> str | None:
    """Returns the name of the sampled design that a result comes from, or None if there is none."""
    methods = (method for method, name in BLOCK.items() if name in data.coords and data[name].dims == ("sample",))
    return next(methods, None)


def is_sampled(data: xr.Dataset | xr.DataArray) -> bool:
    """Tells whether `sample` numbers points, of a design or of rounds, and is not a parameter of that name."""
    return bool(method_of(data)) or ROUND in data.coords


def read_layout(data: xr.Dataset | xr.DataArray) -> Layout:
    """Reads a result's design from its coordinates, and refuses one that is not whole."""
    method = method_of(data)
    if ROUND in data.coords:
        raise InputError(
            "these runs were chosen to answer one question, and are no sample for indices: run an lhs design"
        )
    if method is None and "sample" not in data.dims:
        raise InputError(
            "sensitivity needs a `sample` dimension: run a morris, sobol, fast, lhs or elasticity design. "
            "A table that was imported as a grid needs grid=[], or --grid none"
        )
    along = {str(name): coord for name, coord in data.coords.items() if coord.dims == ("sample",)}
    columns = {name: coord.values for name, coord in along.items() if not is_vector(coord.attrs)}
    if method is None or not set(NEEDS[method]) <= set(columns):
        raise InputError("the design's coordinates are gone: put them back with .assign_coords(ds['sample'].coords)")
    rows = _rows(method, columns)
    parameters = [name for name in columns if name not in ("sample", *LABELS)]
    if method == "lhs":
        if not parameters:
            raise InputError(
                "the factors' coordinates are gone: put them back with .assign_coords(ds['sample'].coords)"
            )
        return Layout(method, parameters, rows, np.full_like(rows, -1), columns)
    codes, names = pd.factorize(columns[FACTOR])
    codes = np.where(rows >= 0, codes[rows], -1)
    factors = [str(names[code]) for code in pd.unique(codes.T.ravel()) if code >= 0 and names[code]]
    if method == "morris":
        factors = [name for name in parameters if name in factors] + sorted(set(factors) - set(parameters))
    numbers = np.array([factors.index(name) if name else -1 for name in names] + [-1])
    layout = Layout(method, factors, rows, numbers[codes], columns)
    if not _is_whole(layout):
        raise InputError(f"the data hold no whole {method} design: keep all the points of a block together")
    return layout


def read_points(data: xr.Dataset | xr.DataArray, method: str) -> Layout:
    """Returns the points of any sample that were drawn independently, for a method that compares distributions."""
    design = read_layout(data)
    if design.method == "elasticity":
        raise InputError(f"these runs crowd around one place, so they cannot give {method}: run an lhs design")
    # The other points of a block repeat most of these points' values, which would make idle factors seem to matter.
    steps = {"sobol": [0, -1], "morris": [0]}.get(design.method, slice(None))
    rows = design.rows[:, steps].reshape(-1, 1)
    if len(rows) < LEAST_POINTS:
        raise InputError(
            f"{method} needs at least {LEAST_POINTS} independent points, and this sample has {len(rows)}: "
            "run an lhs design of several hundred"
        )
    parameters = [name for name in design.columns if name not in ("sample", "status", *LABELS)]
    factors = [name for name in parameters if len(pd.unique(design.columns[name])) > 1]
    if not factors:
        raise InputError("no factor varies along `sample`: put them back with .assign_coords(ds['sample'].coords)")
    return Layout(method, factors, rows, np.full_like(rows, -1), design.columns)


def cases_as_sample(data: xr.Dataset | xr.DataArray) -> xr.Dataset | xr.DataArray:
    """Returns a result along `case` as one along `sample`. Any other is returned as it is."""
    if "case" not in data.dims or "sample" in data.dims:
        return data
    points = np.arange(data.sizes["case"])
    renamed = data.rename(case="sample")
    return renamed.assign_coords({"sample": ("sample", points, {UNCHECKED: 1}), BLOCK["lhs"]: ("sample", points)})


def _rows(method: str, columns: dict[str, np.ndarray]) -> np.ndarray:
    """Returns where each step of each block lies along `sample`, or -1 if the data lack it."""
    block = np.unique(columns[BLOCK[method]], return_inverse=True)[1]
    step = np.zeros_like(block) if method == "lhs" else columns[STEP]
    if not len(block) or np.isnan(step).any():
        raise InputError("some or all points have no place in the design: select points with .where or .isel")
    step = step.astype(np.intp)
    rows = np.full((block.max() + 1, step.max() + 1), -1)
    rows[block, step] = np.arange(len(block))
    if np.count_nonzero(rows >= 0) < len(block):
        raise InputError("points of the design are there twice: do not join sweeps along `sample`, run a larger n")
    return rows


def _is_whole(layout: Layout) -> bool:
    """Tells whether the blocks have all the steps that the method needs, in its order."""
    count = len(layout.factors)
    steps = layout.rows.shape[1]
    pattern = layout.changed.max(axis=0).tolist()
    if not count or (layout.rows < 0).all(axis=0).any():
        return False
    if layout.method == "sobol":
        return pattern in ([-1, *range(count), -1], [-1, *range(count), *range(count), -1])
    if layout.method == "fast":
        has_dummy = bool((layout.changed < 0).all(axis=1).any())
        return has_dummy and steps >= FAST_LEAST_POINTS and set(layout.factors) <= set(layout.columns)
    if layout.method == "elasticity":
        return steps in (count + 1, 2 * count + 1) and set(layout.factors) <= set(layout.columns)
    return steps == count + 1
