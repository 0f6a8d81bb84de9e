"""One replicate of the genetic model: set up the cohorts, run the years, and measure the observed waves."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sweep.models.eel_genetics.kernel.cohorts import Cohorts, Sample
from sweep.models.eel_genetics.kernel.individual import spawn_individuals
from sweep.models.eel_genetics.kernel.large import has_smooth_waves, is_large, observe_large, spawn_large
from sweep.models.eel_genetics.kernel.pooled import spawn_pools
from sweep.models.eel_genetics.kernel.spawning import Spawning

_SPAN = 3000  # years whose waves are drawn at a time


class Observations(NamedTuple):
    """The statistics of a replicate, each along the observed years."""

    F_SC: np.ndarray
    F_CT: np.ndarray
    F_ST: np.ndarray
    heterozygosity: np.ndarray
    allele_frequency: np.ndarray  # (year, locus, allele)


def simulate(
    rng: np.random.Generator,
    plans: dict[int, Spawning],
    initial: np.ndarray,
    observed_years: list[int],
    *,
    mutation_rate: float,
    sample: int,
    pooled: bool,
) -> Observations:
    """Runs the years up to the last of `observed_years`, each stretch by the quickest method that holds for it.

    Each of `plans` holds from its year on, and the first is of year 1. A `sample` of 0 is all waves.

    `initial` (locus, allele) holds the frequencies that every cohort starts from, in Hardy–Weinberg proportions.
    """
    plan = plans[1]
    observed = set(observed_years)
    samples = []
    cohorts = Cohorts(initial, plan.lags)
    for year, end in pairwise(sorted({*plans, *observed, *(year + 1 for year in observed)})):
        plan = plans.get(year, plan)
        large = pooled and is_large(plan, mutation_rate)
        if year in observed:
            is_last = pooled and year == observed_years[-1]
            samples.append(_observe(rng, plan, cohorts, year, mutation_rate, sample, large=large, only_sample=is_last))
        elif large:
            spawn_large(rng, plan, cohorts, year, end - year, mutation_rate)
        else:
            spawn = spawn_pools if pooled else spawn_individuals
            for first in range(year, end, _SPAN):
                spawn(rng, plan, cohorts, plan.draw_waves(rng, min(_SPAN, end - first)), first, mutation_rate)
    eggs, means, squares = map(np.array, zip(*samples, strict=True))
    return _differentiation(eggs, means.reshape(-1, 3, *initial.shape), squares)


def _observe(
    rng: np.random.Generator,
    plan: Spawning,
    cohorts: Cohorts,
    year: int,
    mutation_rate: float,
    sample: int,
    *,
    large: bool,
    only_sample: bool,
) -> Sample:
    """Runs one year and samples its waves. `only_sample` says that no later year needs the other waves."""
    (waves,) = plan.draw_waves(rng, 1)
    sampled = waves.copy()
    for region, by_area in enumerate(waves):
        if 0 < sample < by_area.sum():
            sampled[region] = rng.multivariate_hypergeometric(by_area, sample)
    if large and (sampled == waves).all() and has_smooth_waves(plan, cohorts):
        return observe_large(rng, plan, cohorts, waves, year, mutation_rate)
    spawned = sampled if only_sample else waves
    return spawn_individuals(rng, plan, cohorts, spawned[None], year, mutation_rate, sampled)


def _differentiation(eggs: np.ndarray, means: np.ndarray, squares: np.ndarray) -> Observations:
    """Applies eqs 5 to 7, with heterozygosities summed over loci. Their differences are variances of frequencies."""
    weights = eggs / eggs.sum(axis=1, keepdims=True)
    overall = np.einsum("yr,yrla->yla", weights, means)
    among_waves = squares.sum(axis=1) / eggs.sum(axis=1)  # H_C − H_S
    among_regions = np.einsum("yr,yrla->y", weights, (means - overall[:, None]) ** 2)  # H_T − H_C
    H_C = np.einsum("yr,yrla->y", weights, _heterozygosity_terms(means))
    H_T = _heterozygosity_terms(overall).sum(axis=(1, 2))
    # Where every locus is fixed there is nothing to divide up.
    defined_H_C, defined_H_T = np.where(H_C > 0, H_C, np.nan), np.where(H_T > 0, H_T, np.nan)
    return Observations(
        F_SC=among_waves / defined_H_C,
        F_CT=among_regions / defined_H_T,
        F_ST=(among_waves + among_regions) / defined_H_T,
        heterozygosity=H_T / means.shape[2],
        allele_frequency=overall,
    )


def _heterozygosity_terms(frequencies: np.ndarray) -> np.ndarray:
    """Returns p(1 − p), exactly 0 at a fixed locus even if rounding left its frequency a little off 1."""
    return frequencies * (frequencies.sum(axis=-1, keepdims=True) - frequencies)
