"""Reductions of results larger than memory, a slab at a time."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

SLAB_VALUES = 2**21


def slabs(sizes: Mapping[Hashable, int], cells: int) -> Iterator[dict[Hashable, slice]]:
    """Returns indexers that cover these dimensions in C order, with at most `cells` cells each."""
    steps = {}
    for dim in reversed(list(sizes)):
        steps[dim] = max(1, min(sizes[dim], cells))
        cells //= steps[dim]
    cuts = [[slice(start, start + steps[dim]) for start in range(0, sizes[dim] or 1, steps[dim])] for dim in sizes]
    return (dict(zip(sizes, cut, strict=True)) for cut in itertools.product(*cuts))


def slab_shape(slab: Mapping[Hashable, slice], sizes: Mapping[Hashable, int]) -> dict[Hashable, int]:
    """Returns the size of a slab along each of its dimensions, whose whole `sizes` are given."""
    return {dim: len(range(sizes[dim])[cut]) for dim, cut in slab.items()}


def cells_in(variable: xr.Variable, slab: Mapping[Hashable, slice], shape: Mapping[Hashable, int]) -> np.ndarray:
    """Reads a variable's value at each cell of a slab in C order, repeating it along dimensions that it lacks."""
    return variable.isel(slab, missing_dims="ignore").compute().set_dims(shape).values.ravel()


def reduce_in_slabs(
    reduce: Callable[..., Mapping[str, np.ndarray]],
    inputs: Sequence[xr.Variable],
    over: Sequence[Hashable],
    new_dims: Sequence[str] = (),
) -> dict[str, xr.Variable]:
    """Applies `reduce` to slabs of the inputs, which are broadcast together and shaped (cell, *over).

    It returns arrays shaped (cell, ...), whose further axes are named by the start of `new_dims`.
    """
    sizes = {dim: size for variable in inputs for dim, size in variable.sizes.items()}
    core = {dim: sizes.get(dim, 1) for dim in over}
    kept = {dim: size for dim, size in sizes.items() if dim not in core}
    per_cell = max(1, math.prod(core.values()))
    results: dict[str, np.ndarray] = {}
    for slab in slabs(kept, max(_values_to_read(variable, over) for variable in inputs) // per_cell):
        place: Any = (*slab.values(), ...)
        shape = slab_shape(slab, kept)
        read = [
            variable.isel(slab, missing_dims="ignore").compute().set_dims(shape | core).values for variable in inputs
        ]
        for part in slabs(shape, SLAB_VALUES // per_cell):
            cuts: Any = (*part.values(), ...)
            cells = read[0][cuts].shape[: len(kept)]
            reduced = reduce(
                *(np.ascontiguousarray(whole[cuts]).reshape(math.prod(cells), *core.values()) for whole in read)
            )
            for name, values in reduced.items():
                if name not in results:
                    results[name] = np.empty((*kept.values(), *values.shape[1:]), values.dtype)
                results[name][place][cuts] = values.reshape((*cells, *values.shape[1:]))
        del read
    # A parameter may have the name of a new dimension, which is then left for the caller to tell apart by position.
    dims = [*kept, *(f"{dim} (new)" if dim in kept else dim for dim in new_dims)]
    return {name: xr.Variable(dims[: values.ndim], values) for name, values in results.items()}


def _values_to_read(variable: xr.Variable, over: Sequence[Hashable]) -> int:
    """Returns how many values a slab should hold.

    Each slab reads in full every chunk that it touches, so it should span whole chunks as far as memory allows.
    """
    whole = math.prod(sum(chunks) if dim in over else max(chunks) for dim, chunks in variable.chunksizes.items())
    return max(SLAB_VALUES, min(whole, SLAB_VALUES * 16))
