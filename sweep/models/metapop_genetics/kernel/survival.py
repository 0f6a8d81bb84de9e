"""Survival: an exact binomial draw for every class at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint64

from sweep.jit import kernel
from sweep.models.metapop_genetics.kernel.draws import LEAST_MEAN, by_inversion, passes, propose
from sweep.models.metapop_genetics.kernel.tables import BASE, SLOTS, TABLED, alias_tables, look_up
from sweep.models.shared.streams import fill_uniform

_CHANCE, _LOG_ODDS, _N, _P, _DRAWN, _HEIGHT = range(6)
_FIRST_SLOT, _CLASS, _DOUBTFUL = range(3)


class Thinning(NamedTuple):
    """What `thin` needs for classes that each keep their chance from call to call. Most of it is room to work in."""

    spans: np.ndarray
    cells: np.ndarray
    reals: np.ndarray
    indices: np.ndarray
    room: np.ndarray
    uniforms: np.ndarray


def prepare_thinning(chances: np.ndarray, width: int) -> Thinning:
    """Sets up `thin` for rows of `width` classes, with a chance for each row."""
    distinct, table_of_row = np.unique(chances, return_inverse=True)
    log_odds = [math.log(p / (1 - p)) if p else -math.inf for p in np.minimum(chances, 1 - chances).tolist()]
    size = len(chances) * width
    reals, indices = np.empty((6, size)), np.empty((3, size), np.uint32)
    reals[_CHANCE], reals[_LOG_ODDS] = np.repeat([chances, log_odds], width, axis=1)
    indices[_FIRST_SLOT] = np.repeat(table_of_row * SLOTS, width)
    room = np.empty((3, 2 * size), np.uint64), np.empty(2 * size)
    return Thinning(*alias_tables(tuple(distinct.tolist())), reals, indices, *room)


@kernel
def thin(stream: np.ndarray, counts: np.ndarray, first: uint64, thinning: Thinning) -> None:  # noqa: C901
    """Replaces the count of each class, from `first` on, by its binomial draw.

    Each stage is a loop of its own, nearly free of branches, so that the processor works on several draws at once.
    """
    spans, cells, reals, indices, room, uniforms = thinning
    size, large, waiting, reach = uint64(reals.shape[1]), uint64(0), uint64(0), uint64(0)
    for i in range(size):
        tabled = counts[first + i] < TABLED
        whole = uint64(int32(counts[first + i] if tabled else 0.0))
        room[0, i] = indices[_FIRST_SLOT, i] + whole % uint64(BASE)
        room[0, size + i] = indices[_FIRST_SLOT, i] + uint64(BASE) + whole // uint64(BASE)
        large += uint64(not tabled)
        reach = max(reach, i + uint64(1) if whole >= uint64(BASE) else uint64(0))  # the old seldom need a second table
    for i in range(size):
        if waiting == large:
            break
        indices[_CLASS, waiting], reals[_N, waiting] = i, counts[first + i]
        waiting += uint64(counts[first + i] >= TABLED)
    if large < size:
        look_up(stream, spans, cells, room, size + reach)
        for i in range(size):
            counts[first + i] = int32(room[0, i] + room[0, size + i] * uint64(i < reach))

    while waiting > uint64(0):
        fill_uniform(stream, uniforms, int(int64(waiting + waiting)))
        for i in range(waiting):
            chance = reals[_CHANCE, indices[_CLASS, i]]
            reals[_P, i] = chance if chance <= 0.5 else 1.0 - chance
        for i in range(waiting):
            reals[_DRAWN, i], reals[_HEIGHT, i] = propose(
                reals[_N, i], reals[_P, i], uniforms[i], uniforms[waiting + i]
            )
        doubts = uint64(0)
        for i in range(waiting):
            class_number, n, drawn = indices[_CLASS, i], reals[_N, i], reals[_DRAWN, i]
            if n * reals[_P, i] < LEAST_MEAN:
                drawn, reals[_HEIGHT, i] = by_inversion(n, reals[_P, i], uniforms[i]), 0.0
            counts[first + class_number] = drawn if reals[_CHANCE, class_number] <= 0.5 else n - drawn
            indices[_DOUBTFUL, doubts] = i
            doubts += uint64(reals[_HEIGHT, i] > 0.0)
        waiting = uint64(0)
        for doubt in range(doubts):
            at = indices[_DOUBTFUL, doubt]
            class_number, n = indices[_CLASS, at], reals[_N, at]
            passed = passes(n, reals[_P, at], reals[_LOG_ODDS, class_number], reals[_DRAWN, at], reals[_HEIGHT, at])
            indices[_CLASS, waiting], reals[_N, waiting] = class_number, n
            waiting += uint64(not passed)
