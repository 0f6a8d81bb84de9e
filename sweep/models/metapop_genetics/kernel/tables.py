"""Walker's alias tables, which give a binomial draw in two look-ups when its chance is known beforehand.

A count is split into a multiple of BASE and a remainder, and the draws of the two are added.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.shared.streams import split_mix, uniform

BASE = 64
TABLED = BASE * BASE  # counts below this are drawn from tables
SLOTS = 2 * BASE  # the tables of one chance: the remainders, then the multiples
_NEGLIGIBLE = 1e-19  # of the mode's probability: less than a uniform number can resolve
_MOST_CELLS = 640  # at a chance of 1/2 a table has 9.4 standard deviations on each side


class Tables(NamedTuple):
    """The alias tables of several chances, laid end to end."""

    spans: np.ndarray  # [SLOTS × chance + slot]: a table's first cell (32 bits), least outcome (16) and size (16)
    cells: np.ndarray  # the chance of keeping a cell's own outcome (53 bits), and its alias (11)


@lru_cache(maxsize=6)
def alias_tables(chances: tuple[float, ...]) -> Tables:
    """Builds the tables for binomial draws with each of these chances, from any count below TABLED."""
    spans = np.empty(len(chances) * SLOTS, np.uint64)
    cells = np.empty(len(chances) * BASE * (BASE + _MOST_CELLS), np.uint64)
    used = _fill_tables(np.array(chances, float), spans, cells, np.empty(TABLED))
    return Tables(spans, cells[:used])


@kernel
def look_up(stream: np.ndarray, spans: np.ndarray, cells: np.ndarray, room: np.ndarray, count: uint64) -> None:
    """Replaces each of the slots `room[0, :count]` by a draw from its table. Rows 1 and 2 are used up.

    Arithmetic has loops of its own, which the compiler turns into vector instructions.
    """
    key = uint64(uniform(stream) * 2.0**53)
    for i in range(count):
        room[0, i] = spans[room[0, i]]
    for i in range(count):
        span = room[0, i]
        position = (split_mix(key, uint64(i)) >> uint64(11)) * (span & uint64(0xFFFF))
        room[1, i], room[2, i] = position, (span >> uint64(32)) + (position >> uint64(53))
    for i in range(count):
        room[2, i] = cells[room[2, i]]
    for i in range(count):
        position, cell = room[1, i], room[2, i]
        landed, alias = position >> uint64(53), cell & uint64(0x7FF)
        outcome = landed if position << uint64(11) < cell - alias else alias
        room[0, i] = (room[0, i] >> uint64(16) & uint64(0xFFFF)) + outcome


@kernel
def _fill_tables(chances: np.ndarray, spans: np.ndarray, cells: np.ndarray, mass: np.ndarray) -> int:
    used = 0
    for table in range(len(spans)):
        p, slot = chances[table // SLOTS], table % SLOTS
        n = slot if slot < BASE else (slot - BASE) * BASE
        low = high = n if p == 1.0 else int((n + 1) * p)
        total = mass[low] = 1.0
        while low > 0 and mass[low] > _NEGLIGIBLE:
            mass[low - 1] = mass[low] * (low * (1.0 - p) / ((n - low + 1) * p))
            low -= 1
            total += mass[low]
        while high < n and mass[high] > _NEGLIGIBLE:
            mass[high + 1] = mass[high] * ((n - high) * p / ((high + 1) * (1.0 - p)))
            high += 1
            total += mass[high]
        size = high - low + 1
        for k in range(size):
            mass[k] = mass[low + k] * (size / total)
            cells[used + k] = k
        donor = 0
        for first in range(size):
            k = first
            # A donor that falls short after the scan has passed it is topped up at once.
            while k <= first and mass[k] < 1.0:
                while donor < size and mass[donor] <= 1.0:
                    donor += 1
                if donor == size:
                    break
                cells[used + k] = uint64(mass[k] * 2.0**53) << uint64(11) | uint64(donor)
                mass[donor] = (mass[donor] - 1.0) + mass[k]
                mass[k] = 1.0
                k = donor
        spans[table] = used << 32 | low << 16 | size
        used += size
    return used
