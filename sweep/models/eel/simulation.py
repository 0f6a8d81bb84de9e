"""One replicate of the genetic model: set up the cohorts, run the years, and measure the observed waves."""

from typing import NamedTuple

import numpy as np

from sweep.models.eel.cohorts import store_genotypes
from sweep.models.eel.draws import fill_alias_table
from sweep.models.eel.individual import spawn_individuals
from sweep.models.eel.pooled import spawn_pools
from sweep.models.eel.spawning import Spawning


class Observations(NamedTuple):
    """Each lies along the observed years."""

    F_SC: np.ndarray
    F_CT: np.ndarray
    F_ST: np.ndarray
    heterozygosity: np.ndarray
    allele_frequency: np.ndarray  # (year, locus, allele)


def simulate(
    rng: np.random.Generator,
    plan: Spawning,
    initial: np.ndarray,
    observed_years: list[int],
    *,
    groups: int,
    mutation_rate: float,
    sample: int,
    pooled: bool,
) -> Observations:
    """`initial` (locus, allele) holds the frequencies that every cohort starts from, in Hardy–Weinberg proportions."""
    loci, alleles = initial.shape
    rows = plan.gametes[0].size
    frequencies = np.tile(initial.ravel(), (rows, 1))
    genotypes = np.empty((rows, loci, alleles * (alleles + 1) // 2), np.uint64)
    store_genotypes(genotypes[0], initial[:, :, None] * initial[:, None, :])
    genotypes[1:] = genotypes[0]
    sources = np.zeros((2, 3, rows), np.uint64)
    for area in np.flatnonzero(plan.area_share):
        for sex in range(2):
            fill_alias_table(sources[sex, area], plan.source_share[sex, area].ravel(), np.arange(rows))

    state = np.random.SFC64(rng.integers(2**63, size=3)).state["state"]["state"]  # of the breeders' draws
    seen, first = [], 1
    for year in observed_years:
        if pooled and first < year:
            spawn_pools(rng, plan, frequencies, genotypes, groups, mutation_rate, first, year - 1)
            first = year
        seen.append(
            spawn_individuals(
                rng, state, plan, sources, frequencies, genotypes, groups, mutation_rate, first, year, sample
            )
        )
        first = year + 1
    eggs, means, squares = map(np.array, zip(*seen, strict=True))
    return _differentiation(eggs, means.reshape(-1, 3, loci, alleles), squares)


def _differentiation(eggs: np.ndarray, means: np.ndarray, squares: np.ndarray) -> Observations:
    """Eqs 5 to 7, with heterozygosities summed over loci. Their differences are variances of allele frequencies."""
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
    """p(1 − p), exactly 0 at a fixed locus even if rounding left its frequency a little off 1."""
    return frequencies * (frequencies.sum(axis=-1, keepdims=True) - frequencies)
