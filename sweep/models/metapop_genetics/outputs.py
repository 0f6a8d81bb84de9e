"""Heterozygosities and F_ST (eq. 6) of whole populations, from counts of allele copies."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import xarray as xr

_DIMS = {
    **dict.fromkeys(["F_ST", "H_S", "H_T"], ("year",)),
    **dict.fromkeys(["heterozygosity", "unit"], ("population",)),
    **dict.fromkeys(["migrants", "adult_migrants"], ("source", "population")),
    "pairwise_F_ST": ("population", "other_population"),
    "abundance": ("year", "population"),
}


def labelled(arrays: Mapping[str, np.ndarray], years: np.ndarray, names: tuple[str, ...]) -> dict[str, xr.DataArray]:
    """Returns the model's arrays with their years and populations as coordinates."""
    blanks = _blanks(tuple(years.tolist()), names)
    return {name: blanks[name].copy(deep=False, data=values) for name, values in arrays.items()}


@lru_cache(maxsize=4)
def _blanks(years: tuple[int, ...], names: tuple[str, ...]) -> dict[str, xr.DataArray]:
    """Returns an empty labelled array for each output. Cached, since making indexes outlasts a short run."""
    labels = xr.Dataset(
        coords={
            "year": ("year", np.array(years), {"long_name": "time since the start", "units": "year"}),
            **dict.fromkeys(["population", "other_population", "source"], np.array(names)),
        }
    )
    blanks = {name: (dims, np.broadcast_to(0.0, [labels.sizes[dim] for dim in dims])) for name, dims in _DIMS.items()}
    return {str(name): blank for name, blank in labels.assign(blanks).items()}


class Diversity:
    """Heterozygosities summed over loci, so that F_ST is a ratio of sums. Empty populations count for nothing."""

    def __init__(self, censuses: int, demes: int, by_abundance: bool) -> None:
        self._by_abundance = by_abundance
        self._loci = np.zeros(censuses)
        self._global = np.zeros((2, censuses))  # H_S, and H_T − H_S
        self._pairwise = np.zeros((2, demes, demes))
        self._within = np.zeros(demes)
        self._pair_loci = np.zeros((demes, demes))

    def add(self, copies: np.ndarray) -> None:
        """Adds one locus, given as copies[census, deme, allele]."""
        totals = copies.sum(axis=2)
        frequencies = _ratio(copies, totals[..., None], 0)
        within = (frequencies * (1 - frequencies)).sum(axis=2)
        sizes = totals if self._by_abundance else (totals > 0).astype(float)
        weights = _ratio(sizes, sizes.sum(axis=1, keepdims=True), 0)
        # H_T − H_S is the variance of frequencies. Measured from one deme's, it is exactly 0 where all are equal.
        offsets = frequencies - frequencies[np.arange(len(sizes)), sizes.argmax(axis=1)][:, None]
        offsets -= np.einsum("cd,cda->ca", weights, offsets)[:, None]
        self._global += (weights * within).sum(axis=1), np.einsum("cd,cda->c", weights, offsets**2)
        self._loci += sizes.any(axis=1)

        size = sizes[-1]
        last = frequencies[-1]
        both = np.outer(size, size) > 0
        share = _ratio(size[:, None] * both, size[:, None] + size, 0)
        distance = sum((allele[:, None] - allele) ** 2 for allele in last.T)
        self._pairwise += share * within[-1][:, None] + share.T * within[-1], share * share.T * distance
        self._within += within[-1]
        self._pair_loci += both

    @property
    def H_S(self) -> np.ndarray:
        return _ratio(self._global[0], self._loci, np.nan)

    @property
    def H_T(self) -> np.ndarray:
        return _ratio(self._global.sum(axis=0), self._loci, np.nan)

    @property
    def F_ST(self) -> np.ndarray:
        return _fixation_index(self._global, self._loci)

    @property
    def pairwise_F_ST(self) -> np.ndarray:
        """The F_ST of each pair of populations, at the last census."""
        return _fixation_index(self._pairwise, self._pair_loci)

    @property
    def heterozygosity(self) -> np.ndarray:
        """Each population's expected heterozygosity, at the last census."""
        return _ratio(self._within, self._pair_loci.diagonal(), np.nan)


def _fixation_index(parts: np.ndarray, loci: np.ndarray) -> np.ndarray:
    """Returns F_ST: 0 where all hold one and the same allele, and NaN where there is nobody to compare."""
    return np.where(loci > 0, _ratio(parts[1], parts.sum(axis=0), 0), np.nan)


def _ratio(top: np.ndarray, bottom: np.ndarray, undefined: float) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(top.shape, float(undefined)), where=bottom > 0)
