"""A stable two-sex population with overlapping generations, and the effective size that its life table implies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

FEMALE, MALE = 0, 1


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Survival and fecundity by sex and age, and what follows from them in a stable population.

    Arrays are (sex, age), females first; column 0 is age 1, the newborn class. Nobody outlives the last column.

    survival: the chance of living from each age to the next.
    fecundity: relative; only its shape over age matters, since the population is stable.
    poisson_factor: variance over mean of the yearly offspring of animals of one age and sex.
    """

    survival: np.ndarray
    fecundity: np.ndarray
    male_share: float = 0.5
    poisson_factor: float = 1.0

    @classmethod
    def from_rates(
        cls, survival: ArrayLike, fecundity: ArrayLike, male_share: float = 0.5, poisson_factor: float = 1.0
    ) -> "LifeTable":
        """Makes a table from rates by age, or by sex and age. Ages that nobody reaches are left out."""
        survival, fecundity = (
            np.array(np.broadcast_to(rates, (2, np.shape(rates)[-1])), float) for rates in (survival, fecundity)
        )
        survival[:, -1] = 0
        ages = 1 + int(np.cumprod(survival > 0, axis=1).sum(axis=1).max())
        return cls(survival[:, :ages], fecundity[:, :ages], male_share, poisson_factor)

    @property
    def ages(self) -> np.ndarray:
        return np.arange(1, self.survival.shape[1] + 1)

    @property
    def sex_shares(self) -> np.ndarray:
        """The shares of females and males among newborns."""
        return np.array([1 - self.male_share, self.male_share])

    @cached_property
    def survivorship(self) -> np.ndarray:
        """l: the chance that a newborn reaches each age."""
        return np.cumprod(np.hstack([np.ones((2, 1)), self.survival[:, :-1]]), axis=1)

    @cached_property
    def per_newborn(self) -> np.ndarray:
        """The numbers alive by sex and age, for one newborn a year."""
        return self.sex_shares[:, None] * self.survivorship

    @cached_property
    def births(self) -> np.ndarray:
        """b: yearly offspring of one animal, scaled so that each sex parents every newborn once."""
        return self.fecundity / (self.per_newborn * self.fecundity).sum(axis=1, keepdims=True)

    @cached_property
    def parent_ages(self) -> np.ndarray:
        """The distribution of the ages of a newborn's mother and father."""
        return self.per_newborn * self.births

    @property
    def is_adult(self) -> np.ndarray:
        """True from each sex's first age of breeding on."""
        return np.logical_or.accumulate(self.fecundity > 0, axis=1)

    @property
    def generation_length(self) -> float:
        """G: the mean age of parents."""
        return float((self.parent_ages @ self.ages).mean())

    @property
    def offspring_variance(self) -> float:
        """Vk: the variance of lifetime offspring among newborns (Waples et al. 2011)."""
        shares = self.sex_shares
        lifetime = np.cumsum(self.births, axis=1)
        deaths = self.survivorship * (1 - self.survival)
        by_sex = (deaths * (self.poisson_factor * lifetime + (lifetime - 1 / shares[:, None]) ** 2)).sum(axis=1)
        return float(shares @ by_sex + shares.prod() * (1 / shares[MALE] - 1 / shares[FEMALE]) ** 2)

    def newborns(self, census: float) -> float:
        """Returns N₁, the yearly newborns of a population with `census` animals of all ages."""
        return census / float(self.per_newborn.sum())

    def adults(self, newborns: float) -> float:
        return newborns * float(self.per_newborn[self.is_adult].sum())

    def effective_size(self, newborns: float) -> float:
        """Returns Ne per generation (Hill 1972)."""
        return 4 * newborns * self.generation_length / (self.offspring_variance + 2)

    def effective_breeders(self, newborns: float) -> float:
        """Returns Nb, the effective number of parents of one year's newborns."""
        # Crow and Denniston's k − 1 + V/k for each sex.
        crowding = (self.parent_ages * self.births).sum(axis=1) + self.poisson_factor - 1
        return float(4 * max(newborns - 1, 0) / crowding.sum())

    def breeding_later(self, years: int) -> "LifeTable":
        """Returns the same table without each sex's first `years` ages of breeding."""
        return replace(self, fecundity=np.where(np.cumsum(self.is_adult, axis=1) > years, self.fecundity, 0.0))

    def temporal_correction(self, intervals: Sequence[int]) -> np.ndarray:
        """Returns Jorde and Ryman's (1995) C for cohorts born `intervals` years apart: Ne = C/(2·G·F′).

        NaN if cohorts form lines that never interbreed, as when everyone breeds at age 2 only.
        """
        step, noise = self._drift_process()
        newborn = np.zeros(len(step))
        newborn[[0, len(self.ages)]] = self.sex_shares
        # f ← A·f·Aᵀ + D, doubling the years elapsed until every class has the same ancestry.
        covariance, elapsed = noise, step
        for _ in range(20):
            covariance = covariance + elapsed @ covariance @ elapsed.T
            elapsed = elapsed @ elapsed
            if np.ptp(elapsed, axis=0).max() < 1e-12:
                break
        else:
            return np.full(len(intervals), np.nan)
        yearly = elapsed[0] @ noise @ elapsed[0]
        with_newborn = covariance @ newborn
        lagged = np.array([newborn @ np.linalg.matrix_power(step, years) @ with_newborn for years in intervals])
        return np.asarray(intervals) + 2 * (newborn @ with_newborn - lagged) / yearly

    def _drift_process(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns A, which moves each sex and age class's allele frequency on a year, and D, the noise that it adds."""
        ages = len(self.ages)
        first = [0, ages]
        step = np.eye(2 * ages, k=-1)
        step[first] = self.parent_ages.ravel() / 2
        inverse = np.divide(1, self.per_newborn, out=np.zeros((2, ages)), where=self.per_newborn > 0)
        noise = np.diag(np.maximum(np.diff(inverse, axis=1, prepend=0), 0).ravel())
        noise[np.ix_(first, first)] += (self.poisson_factor - 1) / 2
        return step, noise
