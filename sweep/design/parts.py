"""Splits a sweep's runs into equal shares, which need not know of each other."""

import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.design.keys import mix
from sweep.errors import InputError

_RUNS_AT_A_TIME = 2**18
_MOST_PARTS = 10**6


@dataclass(frozen=True)
class Part:
    """One of `count` shares, numbered from 1."""

    number: int
    count: int

    @classmethod
    def read(cls, given: Any) -> "Part":
        """Returns the part for a pair such as (3, 100), or a text such as "3/100"."""
        pair = given
        if isinstance(given, str) and re.fullmatch(r"[0-9]{1,9}/[0-9]{1,9}", given):
            pair = [int(number) for number in given.split("/")]
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2
        if not is_pair or not all(isinstance(number, numbers.Integral) for number in pair):
            raise InputError(f"part: {given!r} is not allowed: give I/N, such as 3/100, or in Python (3, 100)")
        part = cls(int(pair[0]), int(pair[1]))
        if not 1 <= part.number <= part.count <= _MOST_PARTS:
            raise InputError(f"part: there is no part {part}: parts count from 1 to N, and N is at most a million")
        return part

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"

    def share(self, is_included: np.ndarray) -> np.ndarray:
        """Marks this part's runs, given all the runs that are not excluded."""
        return part_numbers(is_included, self.count) == self.number


def part_numbers(is_included: np.ndarray, count: int) -> np.ndarray:
    """Returns the part of each run, or 0 for one that is excluded.

    The runs are dealt like cards, so shares differ by at most one run. Each round of dealing starts at a part that a
    hash picks, or a part could get the same value of an axis every time. Parts that were run by different releases
    must fit together, so this never changes.
    """
    parts = np.zeros(len(is_included), np.min_scalar_type(count))
    dealt = 0
    for start in range(0, len(is_included), _RUNS_AT_A_TIME):
        runs = start + np.flatnonzero(is_included[start : start + _RUNS_AT_A_TIME])
        rounds, places = np.divmod(np.arange(dealt, dealt + len(runs), dtype=np.uint64), np.uint64(count))
        first_parts = mix(rounds) % np.uint64(count)
        parts[runs] = (first_parts + places) % np.uint64(count) + np.uint64(1)
        dealt += len(runs)
    return parts
