"""The sampled design of a result, read from its coordinates. The order of the rows is never trusted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from sweep.design.labels import BLOCK, CHANGE, DIRECTION, FACTOR, LABELS, ROUND, STEP
from sweep.errors import InputError

NEEDS = {"morris": (STEP, FACTOR, CHANGE, DIRECTION), "sobol": (STEP, FACTOR), "elasticity": (STEP, FACTOR), "lhs": ()}
MAIN_INDEX = {"morris": "mu_star", "sobol": "ST", "elasticity": "elasticity", "lhs": "PRCC", "emulator": "ST"}
BLOCKS = {"morris": "trajectories", "sobol": "blocks", "elasticity": "designs", "lhs": "points", "emulator": "points"}


@dataclass(frozen=True)
class Layout:
    """A design as blocks of steps. A block is a Morris trajectory, a Sobol block, or one point of a hypercube."""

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
        raise InputError("sensitivity needs a `sample` dimension: run a morris, sobol, lhs or elasticity design")
    columns = {str(name): coord.values for name, coord in data.coords.items() if coord.dims == ("sample",)}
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
    if layout.method == "elasticity":
        return steps in (count + 1, 2 * count + 1) and set(layout.factors) <= set(layout.columns)
    return steps == count + 1
