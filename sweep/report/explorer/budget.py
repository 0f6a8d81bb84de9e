"""Fits the outputs into a number of bytes by leaving points out. What is kept is never rounded or approximated."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep.report.explorer.labels import titles
from sweep.report.explorer.packing import pack
from sweep.report.explorer.statistics import QUANTILES, statistics_at
from sweep.report.panels import spans_decades
from sweep.report.wording import shorten, title_of

BYTES_A_NUMBER = 10  # at most, packed
MOST_POSITIONS = 4000  # along one axis: a screen shows no more
_MOST_CELLS = 2**20
_TRIAL_CELLS = 2**12

Describe = Callable[[Hashable, int], tuple[np.ndarray, dict[str, Any]]]


def thinned(sizes: Mapping[Hashable, int], cells: float) -> dict[Hashable, int]:
    """Returns how many values each axis keeps, for at most so many cells. Short axes stay whole."""
    kept = {}
    for done, dim in enumerate(sorted(sizes, key=sizes.__getitem__)):
        fair = int(max(cells, 1) ** (1 / (len(sizes) - done)) + 1e-9)
        kept[dim] = min(sizes[dim], MOST_POSITIONS, max(fair, 2 if cells >= 2 else 1))
        cells /= kept[dim]
    return {dim: kept[dim] for dim in sizes}


@dataclass(frozen=True)
class Cube:
    """An output along its axes, with its other dimensions pooled."""

    array: xr.DataArray
    status: xr.DataArray
    sizes: dict[Hashable, int]  # of the axes
    pooled: list[Hashable]  # each longer than 1

    @property
    def bytes_a_cell(self) -> int:
        return BYTES_A_NUMBER * (len(QUANTILES) + 3 if self.pooled else 1)

    def fitted(
        self, room: int, most_read: int, describe: Describe, rows: Mapping[Hashable, np.ndarray]
    ) -> dict[str, Any] | None:
        """Returns the output's entry in the page, thinned to `room` bytes, or None if even one cell is too much.

        `rows` are the points of a scatter plot, which are all kept.
        """
        points = math.prod(map(len, rows.values()))
        most = min(_MOST_CELLS, most_read / math.prod(self.array.sizes[dim] for dim in self.pooled)) / points
        cells = min(most, math.prod(thinned(self.sizes, most).values()))
        if cells * points * self.bytes_a_cell > room:
            # Whole numbers and repeated ones pack far better than others, so a trial tells how many fit.
            trial = thinned(self.sizes, min(cells, _TRIAL_CELLS / points))
            packed = pack({}, self._statistics(trial, describe, rows))
            cells = min(cells, 0.95 * room * math.prod(trial.values()) / len(packed))
        while True:
            kept = thinned(self.sizes, cells)
            entry = self._entry(kept, describe, rows)
            if len(entry["data"]) <= room:
                return entry
            if math.prod(kept.values()) == 1:
                return None
            cells = 0.9 * math.prod(kept.values()) * room / len(entry["data"])

    def _statistics(
        self, kept: Mapping[Hashable, int], describe: Describe, rows: Mapping[Hashable, np.ndarray]
    ) -> dict[str, np.ndarray]:
        positions = {dim: describe(dim, count)[0] for dim, count in kept.items()} | dict(rows)
        return statistics_at(self.array, self.status, positions, self.pooled)

    def _entry(
        self, kept: Mapping[Hashable, int], describe: Describe, rows: Mapping[Hashable, np.ndarray]
    ) -> dict[str, Any]:
        arrays = self._statistics(kept, describe, rows)
        cuts = [f"{n:,} of the {self.sizes[dim]:,} values of {dim}" for dim, n in kept.items() if n < self.sizes[dim]]
        notes = [f"Thinned: the page holds {' and '.join(cuts)}, evenly spread."] if cuts else []
        words = {"replicate": "replicates", "sample": "points of the sample", "draw": "draws", "chain": "chains"}
        description = {
            "axes": [describe(dim, count)[1] for dim, count in kept.items()],
            "meaning": shorten(title_of(self.array), 500),
            "over": " and ".join(words[str(dim)] for dim in self.pooled),
            # The points of a sample, and the draws of a chain, depend on each other.
            "independent": self.pooled == ["replicate"],
            "log": spans_decades(next(iter(arrays.values()))),
            "notes": notes,
        }
        sizes = [[str(dim), count] for dim, count in kept.items()]
        return titles(self.array) | {"sizes": sizes, "data": pack(description, arrays)}
