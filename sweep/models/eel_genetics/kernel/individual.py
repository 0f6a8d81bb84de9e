"""The paper's method: every breeder of every group is drawn from its cohort."""

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.eel_genetics.kernel.cohorts import Cohorts, Sample, mutate, store_genotypes
from sweep.models.eel_genetics.kernel.draws import fill_alias_table, luck, pick
from sweep.models.eel_genetics.kernel.spawning import Spawning
from sweep.models.shared.streams import fill_words, new_stream

_BLOCK = 256  # breeders drawn at a time


def spawn_individuals(
    rng: np.random.Generator,
    plan: Spawning,
    cohorts: Cohorts,
    waves: np.ndarray,
    first_year: int,
    mutation_rate: float,
    sampled: np.ndarray | int = 0,
) -> Sample:
    """Runs a year for each of `waves`, and observes `sampled` (region, area) of them in the last."""
    width = cohorts.frequencies.shape[1]
    # The waves of a pool are alike but for chance, so its first few are as good a sample as any.
    observed = np.zeros_like(waves)
    observed[-1] = sampled
    sample = Sample(np.zeros(3), np.zeros((3, width)), np.zeros(3))
    _breed(
        rng, new_stream(rng), waves, observed, plan.group, *plan.sweepstakes,
        _alias_tables(_by_source(plan.source_share)), _by_source(plan.gametes), cohorts.frequencies,
        cohorts.genotypes(), *sample, np.empty((3, width)), np.empty(width * cohorts.alleles),
        np.empty((2, _BLOCK), np.uint64), np.ones(_BLOCK), mutation_rate, first_year,
    )  # fmt: skip
    return sample


def _by_source(by_lag: np.ndarray) -> np.ndarray:
    """Reorders an array by lag into one by source: the row of a breeder's cohort, counted from this year's."""
    ahead = by_lag[..., -np.arange(by_lag.shape[-2]), :]
    return np.ascontiguousarray(ahead).reshape(*by_lag.shape[:-2], -1)


def _alias_tables(shares: np.ndarray) -> np.ndarray:
    tables = np.tile(np.arange(shares.shape[-1], dtype=np.uint64), (*shares.shape[:-1], 1))
    for row in np.ndindex(shares.shape[:-1]):
        if shares[row].any():
            fill_alias_table(tables[row], shares[row].copy())
    return tables


@kernel
def _breed(  # noqa: C901 (one compiled loop)
    rng: np.random.Generator,
    stream: np.ndarray,
    waves: np.ndarray,
    observed: np.ndarray,
    group: np.ndarray,
    parent_cv2: float,
    wave_cv2: float,
    groups_per_wave: int,
    sources: np.ndarray,
    fecundity: np.ndarray,
    frequencies: np.ndarray,
    genotypes: np.ndarray,
    observed_eggs: np.ndarray,
    observed_mean: np.ndarray,
    observed_squares: np.ndarray,
    gametes: np.ndarray,
    zygotes: np.ndarray,
    scratch: np.ndarray,
    success: np.ndarray,
    mutation_rate: float,
    first_year: int,
) -> None:
    """Makes each year's cohorts wave by wave and group by group, and adds the observed waves to `observed_*`.

    `gametes`, `zygotes`, `scratch` and `success` are room to work in.
    """
    rows, loci, pairs = genotypes.shape
    width = frequencies.shape[1]
    alleles = width // loci
    ova, sperm, larvae, words, chosen = gametes[0], gametes[1], gametes[2], scratch[0], scratch[1]
    for year in range(len(waves)):
        newest = (first_year + year) % (rows // 3) * 3
        for region in range(3):
            row, cohort_eggs = newest + region, 0.0
            for index in range(len(zygotes)):
                zygotes[index] = 0
            for index in range(width):
                frequencies[row, index] = 0
            for area in range(3):
                for wave in range(waves[year, region, area]):
                    survival, size = luck(rng, wave_cv2), 0.0
                    for index in range(width):
                        larvae[index] = 0
                    for _ in range(groups_per_wave):
                        eggs = 0.0
                        for sex in range(2):
                            copies = gametes[sex]
                            total = _draw_breeders(
                                rng, stream, group[sex, area], sources[sex, area], fecundity[sex], parent_cv2,
                                genotypes, newest, alleles, copies, words, chosen, success,
                            )  # fmt: skip
                            mutate(copies, alleles, mutation_rate, 0.5 / total)
                            eggs = eggs if sex else total * survival
                        size += eggs
                        for start in range(0, width, alleles):
                            for index in range(start, start + alleles):
                                for paternal in range(alleles):
                                    zygotes[uint64(index * alleles + paternal)] += (
                                        eggs * ova[index] * sperm[uint64(start + paternal)]
                                    )
                                frequency = (ova[index] + sperm[index]) / 2
                                frequencies[row, index] += eggs * frequency
                                larvae[index] += eggs / size * (frequency - larvae[index])
                    cohort_eggs += size
                    if wave < observed[year, region, area]:
                        observed_eggs[region] += size
                        share = size / observed_eggs[region]
                        for index in range(width):  # Welford's update: differences this small must not cancel
                            gap = larvae[index] - observed_mean[region, index]
                            observed_mean[region, index] += share * gap
                            observed_squares[region] += size * (1 - share) * gap * gap
            before = (row - 3) % rows
            for index in range(width):
                frequencies[row, index] = (
                    frequencies[row, index] / cohort_eggs if cohort_eggs > 0 else frequencies[before, index]
                )
            if cohort_eggs > 0:
                store_genotypes(genotypes[row], zygotes, alleles)
            else:
                for cell in range(loci * pairs):
                    genotypes[row, cell // pairs, cell % pairs] = genotypes[before, cell // pairs, cell % pairs]


@kernel
def _draw_breeders(
    rng: np.random.Generator,
    stream: np.ndarray,
    breeders: int,
    sources: np.ndarray,
    fecundity: np.ndarray,
    parent_cv2: float,
    genotypes: np.ndarray,
    newest: int,
    alleles: int,
    copies: np.ndarray,
    words: np.ndarray,
    chosen: np.ndarray,
    success: np.ndarray,
) -> float:
    """Counts in `copies` the alleles of one sex of a group, weighed by success, and returns the total success.

    Indices are unsigned so that numba leaves out its test for negative ones.
    """
    rows, pairs = uint64(len(genotypes)), uint64(genotypes.shape[2])
    for index in range(len(copies)):
        copies[index] = 0
    for done in range(0, breeders, _BLOCK):
        block = uint64(_BLOCK if breeders - done > _BLOCK else breeders - done)
        if parent_cv2 > 0:
            for eel in range(block):
                success[eel] = luck(rng, parent_cv2)
        for locus in range(genotypes.shape[1]):
            fill_words(stream, words, block)
            first = uint64(locus * alleles)
            for eel in range(block):
                if locus == 0:
                    scaled = (words[eel] >> uint64(32)) * rows
                    chosen[eel] = pick(sources[scaled >> uint64(32)], scaled)
                row, weight = uint64(newest) + chosen[eel], fecundity[chosen[eel]] * success[eel]
                row -= rows if row >= rows else uint64(0)
                scaled = (words[eel] & uint64(0xFFFFFFFF)) * pairs
                genotype = pick(genotypes[row, uint64(locus), scaled >> uint64(32)], scaled)
                copies[first + (genotype >> uint64(8))] += weight
                copies[first + (genotype & uint64(0xFF))] += weight
    total = 0.0
    for allele in range(alleles):
        total += copies[allele] / 2
    return total
