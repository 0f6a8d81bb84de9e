"""Effective size from the change in allele frequencies between two samples.

Fs is Jorde and Ryman's (2007) measure of the change, Fc Nei and Tajima's (1981) and Fk Pollak's (1983).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from sweep.popgen.intervals import as_limits, chi_square_limits, jackknife_variance, matching_freedom

Method = Literal["Fs", "Fc", "Fk"]
METHODS: tuple[Method, ...] = get_args(Method)


class Change:
    """Two samples' allele counts, (allele, …, locus), with the alleles rarer than `maf` in both together pooled.

    Axes in the middle hold separate comparisons. Every per-locus array is 0 at loci that are not used.
    """

    def __init__(self, earlier: np.ndarray, later: np.ndarray, maf: float) -> None:
        earlier, later = np.broadcast_arrays(earlier, later)
        sizes = earlier.sum(axis=0), later.sum(axis=0)
        both = earlier + later
        least = np.maximum((sizes[0] + sizes[1]) * maf - 1e-7, 0.5)
        commonest = both.max(axis=0)
        self.used = (np.minimum(commonest, sizes[0] + sizes[1] - commonest) >= least) & (np.minimum(*sizes) > 0)
        if len(both) > 2:
            rare = both < least
            earlier, later = (np.concatenate([n * ~rare, (n * rare).sum(axis=0)[None]]) for n in (earlier, later))
        # 1/(2S) for each sample.
        earlier_noise, self.later_noise = (self.used / np.maximum(size, 1) for size in sizes)
        self.noise = earlier_noise + self.later_noise
        self.x, self.y = earlier * earlier_noise, later * self.later_noise
        self.z = (self.x + self.y) / 2
        self.squares = (self.x - self.y) ** 2

    @cached_property
    def freedom(self) -> np.ndarray:
        """K − 1: each locus's independent alleles."""
        return (self.z > 0).sum(axis=0) - self.used

    def terms(self, method: Method) -> tuple[np.ndarray, np.ndarray]:
        """Returns the numerator and denominator of F, by locus."""
        if method == "Fs":
            return self.squares.sum(axis=0), (self.z * (1 - self.z)).sum(axis=0)
        scale = self.z - self.x * self.y if method == "Fc" else self.z
        numerator = (self.squares / np.where(scale > 0, scale, 1)).sum(axis=0)
        denominator = self.freedom + self.used if method == "Fc" else self.freedom
        return numerator, denominator


@dataclass(frozen=True)
class TemporalEstimate:
    """An estimate of Ne by one method, with what its limits need.

    `drift` is F′: F without what sampling adds. Ne is negative where F′ is.
    """

    method: Method
    generations: np.ndarray
    F: np.ndarray
    drift: np.ndarray
    freedom: np.ndarray
    numerator: np.ndarray
    denominator: np.ndarray
    change: Change
    census: float

    @property
    def Ne(self) -> np.ndarray:
        return self._size(self.drift)

    def _size(self, drift: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.divide(self.generations, np.multiply(2, drift))

    def limits(self, confidence: float = 0.95) -> tuple[float, float]:
        """Returns parametric limits of one comparison. For Fs, NeEstimator takes F′ itself to be χ², if above 0."""
        if self.method == "Fs" and self.drift > 0:
            return as_limits(self._size(chi_square_limits(float(self.drift), float(self.freedom), confidence)))
        return self._limits_through_F(float(self.freedom), confidence)

    def jackknife_limits(self, confidence: float = 0.95) -> tuple[float, float]:
        """Returns the limits of one comparison, from leaving out each locus in turn."""
        from scipy.special import ndtri

        used = self.denominator > 0
        if used.sum() < 2:
            return np.nan, np.nan
        left_out = (self.numerator.sum() - self.numerator[used]) / (self.denominator.sum() - self.denominator[used])
        if self.method != "Fs":
            return self._limits_through_F(matching_freedom(left_out.mean(), jackknife_variance(left_out)), confidence)
        noise, later_noise = (
            (by_locus.sum() - by_locus[used]) / (used.sum() - 1)
            for by_locus in (self.change.noise, self.change.later_noise)
        )
        drifts = unbiased_Fs(left_out, noise, later_noise, 1 / self.census)
        margin = ndtri((1 + confidence) / 2) * np.sqrt(jackknife_variance(drifts))
        return as_limits(self._size([drifts.mean() + margin, drifts.mean() - margin]))

    def _limits_through_F(self, freedom: float, confidence: float) -> tuple[float, float]:
        return as_limits(self._size(chi_square_limits(float(self.F), freedom, confidence) - self.F + self.drift))


def estimate_temporal(
    change: Change, method: Method, generations: ArrayLike, census: float = np.inf
) -> TemporalEstimate:
    """Estimates Ne from the change between two samples that are `generations` apart.

    `census` is finite under plan I, where the first sample's animals may still breed.

    With overlapping generations it is the size of a cohort, and `generations` is Jorde and Ryman's C/G.
    """
    interval = np.asarray(generations, float)
    inverse_census = 1 / census
    numerator, denominator = change.terms(method)
    with np.errstate(invalid="ignore", divide="ignore"):

        def weighed(weights: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
            total = (weights * denominator).sum(axis=-1)
            F = (weights * numerator).sum(axis=-1) / total
            return F, F - (weights * denominator * change.noise).sum(axis=-1) / total + inverse_census

        F, drift = weighed(1.0)
        if method == "Fs":
            mean_noise, mean_later_noise = (
                noise.sum(axis=-1) / change.used.sum(axis=-1) for noise in (change.noise, change.later_noise)
            )
            drift = unbiased_Fs(F, mean_noise, mean_later_noise, inverse_census)
        elif method == "Fk":
            # As in NeEstimator, loci are weighed by inverse variance if the later sample has missing data.
            uneven = (change.later_noise < change.later_noise.max(axis=-1, keepdims=True)) & change.used
            noise = np.where(uneven.any(axis=-1, keepdims=True) & change.used, change.noise, 1)
            _, drift = weighed(noise**-2)
            weights = (noise + np.maximum(np.nan_to_num(drift), 0)[..., None]) ** -2
            F, drift = weighed(weights)
            numerator, denominator = weights * numerator, weights * denominator
    return TemporalEstimate(
        method, interval, F, drift, change.freedom.sum(axis=-1), numerator, denominator, change, census
    )


def unbiased_Fs(F: np.ndarray, noise: np.ndarray, later_noise: np.ndarray, inverse_census: float) -> np.ndarray:
    """Returns Jorde and Ryman's (2007) Fs′: Fs without what sampling adds.

    `noise` is 1/(2S) summed over the two samples, and `later_noise` is that of the later one.
    """
    return (F * (1 - noise / 4 + inverse_census / 4) - noise + inverse_census) / ((1 + F / 4) * (1 - later_noise))
