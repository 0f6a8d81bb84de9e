"""Years that nobody observes: the groups of one area that feed one region are drawn together, as a pool."""

import numpy as np

from sweep.jit import kernel
from sweep.models.eel.cohorts import add_zygotes, assign_waves, mutate, repeat_cohort, store_genotypes
from sweep.models.eel.draws import binomial, is_smooth, smooth_binomial
from sweep.models.eel.spawning import Spawning


@kernel
def spawn_pools(
    rng: np.random.Generator,
    plan: Spawning,
    frequencies: np.ndarray,
    genotypes: np.ndarray,
    groups: int,
    mutation_rate: float,
    first_year: int,
    last_year: int,
) -> None:
    """Run these years. Only the cohorts that can breed after the last get their genotypes."""
    rows, loci, _ = genotypes.shape
    width, lags = frequencies.shape[1], rows // 3
    alleles = width // loci
    area_share, drift, lag_weight, region_weight = plan.area_share, plan.drift, plan.lag_weight, plan.region_weight
    waves, silver, chances = np.empty((3, 3), np.int64), np.empty((6, width)), np.empty((6, width))
    genes, left, normals = np.empty(18, np.int64), np.empty(18, np.int64), np.empty(18)
    # Of each region's latest cohort: its pools' shares, and their gametes in row region × 6 + area × 2 + sex.
    shares, gametes, lacks_genotypes = np.zeros((3, 3)), np.zeros((18, width)), np.zeros(3, np.bool_)

    for year in range(first_year, last_year + 1):
        assign_waves(rng, groups, area_share, drift, waves)
        _size_pools(rng, waves, plan.group, plan.mean_eggs, plan.eggs_cv2, shares, genes)
        _mix_breeders(lag_weight, region_weight, frequencies, year % lags, alleles, silver, chances)
        _draw_pools(rng, genes, chances, alleles, gametes, left, normals)
        for region in range(3):
            row = year % lags * 3 + region
            if waves[0, region] + waves[1, region] + waves[2, region] == 0:
                repeat_cohort(frequencies, genotypes, row)
            else:
                lacks_genotypes[region] = True
                for index in range(width):
                    frequencies[row, index] = 0
                for pool in range(region * 6, region * 6 + 6):
                    if genes[pool] > 0:
                        weight, per_gene = shares[region, pool % 6 // 2], 1 / genes[pool]
                        for index in range(width):
                            gametes[pool, index] *= per_gene
                            frequencies[row, index] += weight * gametes[pool, index]
                mutate(frequencies, row, alleles, mutation_rate, 0.5)  # linear, so once for all six
            if lacks_genotypes[region] and year > last_year - lags:
                zygotes = np.zeros((loci, alleles, alleles))
                for area in range(3):
                    pool = region * 6 + area * 2
                    mutate(gametes, pool, alleles, mutation_rate, 1.0)
                    mutate(gametes, pool + 1, alleles, mutation_rate, 1.0)
                    add_zygotes(zygotes, gametes, pool, shares[region, area])
                store_genotypes(genotypes[row], zygotes)
                lacks_genotypes[region] = False


@kernel
def _size_pools(
    rng: np.random.Generator,
    waves: np.ndarray,
    group: np.ndarray,
    mean_eggs: np.ndarray,
    eggs_cv2: np.ndarray,
    shares: np.ndarray,
    genes: np.ndarray,
) -> None:
    """Fill each pool's share of its cohort, and the number of equal genes that would drift as much as its breeders."""
    for region in range(3):
        arrivals, mothers, eggs = 0, 0, 0.0
        for area in range(3):
            arrivals += waves[area, region]
            mothers += waves[area, region] * group[0, area]
            eggs += waves[area, region] * group[0, area] * mean_eggs[area]
        for area in range(3):
            if arrivals > 0:
                shares[region, area] = waves[area, region] * group[0, area] * mean_eggs[area] / eggs
            for sex in range(2):
                pool = region * 6 + area * 2 + sex
                genes[pool] = 0
                if waves[area, region] > 0:
                    # Unequal weights add drift: a female weighs by her eggs, and a male by those of his group.
                    excess = eggs_cv2[area] * (1 - 1 / mothers if sex == 0 else (1 - 1 / arrivals) / group[0, area])
                    effective = 2 * waves[area, region] * group[sex, area] / (1 + excess)
                    # Rounding up with this chance keeps the mean of 1/genes, and so the drift.
                    fewer = max(int(effective), 1)
                    genes[pool] = fewer + (rng.random() * effective < (effective - fewer) * (fewer + 1))


@kernel
def _mix_breeders(
    lag_weight: np.ndarray,
    region_weight: np.ndarray,
    frequencies: np.ndarray,
    slot: int,
    alleles: int,
    silver: np.ndarray,
    chances: np.ndarray,
) -> None:
    """Fill `chances`, by area × 2 + sex: that a breeder's gene is each allele, given that it is no earlier one."""
    lags, width = lag_weight.shape[1], frequencies.shape[1]
    for sex in range(2):
        for region in range(3):
            for index in range(width):
                silver[sex * 3 + region, index] = 0
            for lag in range(lags):
                weight = lag_weight[sex, lag, region]
                if weight > 0:
                    row = np.uint64((slot - lag if lag <= slot else slot - lag + lags) * 3 + region)
                    for index in range(width):
                        silver[sex * 3 + region, index] += weight * frequencies[row, index]
        for area in range(3):
            for start in range(0, width, alleles):
                rest = 0.0
                for index in range(start + alleles - 1, start - 1, -1):
                    frequency = 0.0
                    for region in range(3):
                        frequency += region_weight[sex, area, region] * silver[sex * 3 + region, index]
                    rest += frequency
                    chances[area * 2 + sex, index] = frequency / rest if rest > 0 else 0


@kernel
def _draw_pools(
    rng: np.random.Generator,
    genes: np.ndarray,
    chances: np.ndarray,
    alleles: int,
    copies: np.ndarray,
    left: np.ndarray,
    normals: np.ndarray,
) -> None:
    """One multinomial a pool and locus. Pools take turns, so that no draw waits for the one before it."""
    for start in range(0, copies.shape[1], alleles):
        for pool in range(18):
            left[pool] = genes[pool]
        for index in range(start, start + alleles - 1):
            for pool in range(18):
                if left[pool] > 0:
                    normals[pool] = rng.standard_normal()
            for pool in range(18):
                if genes[pool] > 0:
                    trials, chance = left[pool], chances[pool % 6, index]
                    if is_smooth(trials, chance):
                        drawn = smooth_binomial(normals[pool], trials, chance)
                    else:
                        drawn = binomial(rng, trials, chance)
                    copies[pool, index], left[pool] = drawn, trials - drawn
        for pool in range(18):
            if genes[pool] > 0:
                copies[pool, start + alleles - 1] = left[pool]
