"""The stratified bootstrap of a catch."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

Eels = dict[str, np.ndarray]  # the columns length, silver, weight and count


@dataclass(frozen=True)
class Catch:
    """Eels of one site, sex and time, as kinds that are alike. Row 0 of `counts` is the data, the rest resamples."""

    length: np.ndarray
    midpoint: np.ndarray
    silver: np.ndarray
    weight: np.ndarray
    counts: np.ndarray

    def tally(self, kind_lengths: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Returns weighted numbers as (sample, length, stage), yellow first.

        `kind_lengths` is `length` or `midpoint`. Only the kinds whose value is among `lengths` are counted.
        """
        kept = np.flatnonzero(np.isin(kind_lengths, lengths))
        cell = 2 * np.searchsorted(lengths, kind_lengths[kept]) + self.silver[kept]
        adder = csr_array((self.weight[kept], (cell, kept)), shape=(2 * len(lengths), len(kind_lengths)))
        return (adder @ self.counts.T).T.reshape(len(self.counts), len(lengths), 2)

    def number(self, silver: bool) -> int:
        return int(self.counts[0, self.silver == silver].sum())


def resample(
    eels: pd.DataFrame | Eels, width: float, resamples: int, exact_lengths: bool, rng: np.random.Generator
) -> Catch:
    """Groups the eels into kinds and draws bootstrap samples, in which each length class keeps its number of eels."""
    length, silver, weight, count = (np.asarray(eels[name]) for name in ("length", "silver", "weight", "count"))
    midpoint = (np.floor(np.round(length / width, 9)) + 0.5) * width
    traits = np.array([weight, silver, length if exact_lengths else midpoint, midpoint], float)
    order = np.lexsort(traits)
    first = np.flatnonzero(np.diff(traits[:, order], prepend=np.nan).any(axis=0))
    weight, silver, length, midpoint = traits[:, order[first]]
    counts = np.tile(np.add.reduceat(count[order], first), (resamples + 1, 1))
    for start, end in pairwise([*np.flatnonzero(np.diff(midpoint, prepend=np.nan)), len(midpoint)]):
        in_class = counts[0, start:end]
        counts[1:, start:end] = rng.multinomial(in_class.sum(), in_class / in_class.sum(), resamples)
    # No eel counts for more than one, so weights never add information that the sample lacks.
    return Catch(length, midpoint, silver > 0, weight / weight.max(), counts)
