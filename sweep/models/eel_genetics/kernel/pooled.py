"""Unobserved years of a small stock: the groups of one area that feed one region are drawn together, as a pool.

A pool has a row of genes for each sex: row region × 6 + area × 2 + sex.
"""

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.eel_demography.kernel import FEMALE, MALE
from sweep.models.eel_genetics.kernel.cohorts import Cohorts, condition, genotype_tables, mix_breeders, mutate
from sweep.models.eel_genetics.kernel.draws import binomial, weigh_waves
from sweep.models.eel_genetics.kernel.spawning import Spawning

_KIND = np.arange(18, dtype=np.uint64) % 6  # of a row: area × 2 + sex


def spawn_pools(
    rng: np.random.Generator, plan: Spawning, cohorts: Cohorts, waves: np.ndarray, first_year: int, mutation_rate: float
) -> None:
    """Runs a year for each of `waves`. Only the cohorts that can breed after the last get their genotypes."""
    frequencies = cohorts.frequencies
    genotypes = cohorts.genotypes()
    loci, alleles = cohorts.loci, cohorts.alleles
    width = loci * alleles
    lags = len(genotypes) // 3
    kept = min(lags, len(waves))
    shares, genes = _size_pools(rng, plan, waves)
    gametes = np.zeros((kept, 18, width))
    _drift(
        rng, shares, genes.reshape(-1, 18), plan.slot_weight, plan.region_weight, frequencies, gametes,
        np.zeros((18, width)), np.empty((6, width)), alleles, mutation_rate, first_year,
    )  # fmt: skip

    mutate(gametes.ravel(), alleles, mutation_rate, 1.0)
    eggs, sperm = np.moveaxis(gametes.reshape(kept, 3, 3, 2, loci, alleles), 3, 0)
    years = np.arange(len(waves))
    latest = np.maximum.accumulate(np.where(waves.any(axis=2), years[:, None], -1))[-kept:]  # with a wave, by region
    zygotes = np.einsum("yralm,yralp->yrlmp", shares[latest, np.arange(3), :, None, None] * eggs, sperm)
    ring = genotypes.reshape(lags, 3, loci, -1)
    tables = np.repeat(ring[None, (first_year - 1) % lags], kept, axis=0)
    tables[latest >= 0] = genotype_tables(zygotes[latest >= 0])
    ring[(first_year + years[-kept:]) % lags] = tables


def _size_pools(rng: np.random.Generator, plan: Spawning, waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each pool's share of its cohort, and by sex the equal genes that would drift as much as its breeders."""
    parent_cv2, wave_cv2, groups_per_wave = plan.sweepstakes
    if parent_cv2 or wave_cv2:
        sums = weigh_waves(rng, waves.reshape(-1, 3), plan.wave_eggs_cv2, wave_cv2)
        size, squares, _ = sums.reshape(3, *waves.shape)
        effective = (size * size / np.where(waves, squares, 1))[..., None] * plan.wave_genes.T
    else:
        size = waves
        groups = waves * groups_per_wave
        arrivals = np.maximum(groups @ np.ones(3), 1)[..., None]
        mothers = np.maximum(groups @ plan.group[FEMALE], 1)[..., None]
        # Unequal weights add drift: a female weighs by her eggs, and a male by those of his group.
        excess = plan.eggs_cv2 * (1 - 1 / mothers), plan.eggs_cv2 * ((1 - 1 / arrivals) / plan.group[FEMALE])
        effective = np.stack([2 * groups * plan.group[sex] / (1 + excess[sex]) for sex in (FEMALE, MALE)], axis=-1)
    fewer = np.maximum(np.floor(effective), 1)
    # Rounding up with this chance keeps the mean of 1/genes, and so the drift.
    is_up = rng.random(effective.shape) * effective < (effective - fewer) * (fewer + 1)
    total = (size @ plan.wave_eggs)[..., None]
    return size * plan.wave_eggs / np.where(total > 0, total, 1), (fewer + is_up) * (waves > 0)[..., None]


@kernel
def _drift(  # noqa: C901 (one compiled loop)
    rng: np.random.Generator,
    shares: np.ndarray,
    genes: np.ndarray,
    slot_weight: np.ndarray,
    region_weight: np.ndarray,
    frequencies: np.ndarray,
    kept: np.ndarray,
    gametes: np.ndarray,
    chances: np.ndarray,
    alleles: int,
    mutation_rate: float,
    first_year: int,
) -> None:
    """Advances `frequencies`, and fills `kept` with the last years' `gametes`: those of each region's latest cohort."""
    lags, width = len(frequencies) // 3, frequencies.shape[1]
    left, normals = np.empty(18), np.empty(18)
    for year in range(len(genes)):
        slot = (first_year + year) % lags
        mix_breeders(slot_weight, slot, region_weight, frequencies, chances)
        condition(chances, alleles)
        # One multinomial a row and locus. Rows take turns, so that no draw waits for the one before it.
        for start in range(0, width, alleles):
            for row in range(18):
                left[row] = genes[year, row]
            for index in range(uint64(start), uint64(start + alleles)):
                is_last = index == start + alleles - 1
                for row in range(18):
                    if left[row] > 0 and not is_last:
                        normals[row] = rng.standard_normal()
                for row in range(18):
                    if genes[year, row] > 0:
                        drawn = left[row] if is_last else binomial(normals[row], left[row], chances[_KIND[row], index])
                        left[row] -= drawn
                        gametes[row, index] = drawn / genes[year, row]
        for region in range(3):
            cohort, before, row = frequencies[slot * 3 + region], (slot - 1) % lags * 3 + region, region * 6
            from_N, from_A, from_M = shares[year, region, 0], shares[year, region, 1], shares[year, region, 2]
            has_waves = from_N + from_A + from_M > 0
            for index in range(width):
                cohort[index] = (
                    from_N * (gametes[row, index] + gametes[row + 1, index])
                    + from_A * (gametes[row + 2, index] + gametes[row + 3, index])
                    + from_M * (gametes[row + 4, index] + gametes[row + 5, index])
                    if has_waves
                    else frequencies[before, index]
                )
            if has_waves:
                mutate(cohort, alleles, mutation_rate, 0.5)  # linear, so once for all six rows
        if year + len(kept) >= len(genes):
            for cell in range(18 * width):
                kept[year - len(genes), cell // width, cell % width] = gametes[cell // width, cell % width]
