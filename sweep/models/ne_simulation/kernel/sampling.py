"""Samples of animals from a simulated population, and their imperfect genotyping."""

from typing import Literal

import numpy as np

from sweep.models.ne_simulation.kernel.population import Population
from sweep.popgen.bits import Snps, aligned, pack, random_bits, words_for
from sweep.popgen.life_table import LifeTable

Stage = Literal["newborn", "immature", "adult", "all"]


def in_stage(table: LifeTable, stage: Stage) -> np.ndarray:
    """Tells, by (sex, age), who is in a stage. Immatures are between the newborns and the first age of breeding."""
    newborn = np.broadcast_to(table.ages == 1, table.is_adult.shape)
    stages = {"newborn": newborn, "immature": ~newborn & ~table.is_adult, "adult": table.is_adult}
    return stages.get(stage, np.ones_like(newborn))


def sample_genomes(
    population: Population,
    pools: dict[int, np.ndarray],
    size: int,
    draws: int,
    stratified: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draws samples of animals, and returns their genomes as (draw, animal, haplotype, word).

    `pools` has the females and males on offer at each age. No animal is taken twice in one draw.
    """
    if len(pools) == 1:
        ((age, pool),) = pools.items()
        return population.genomes(age, _drawn(pool, np.full(draws, size), rng)).reshape(draws, size, 2, -1)
    totals = np.array([pool.sum() for pool in pools.values()])
    if stratified:
        quotas = _even_quotas(totals, size, draws, rng)
    else:
        quotas = np.array([_random_quotas(totals, size, rng) for _ in range(draws)])
    ages = np.repeat(np.tile(list(pools), draws), quotas.ravel())
    genomes = np.empty((draws * size, 2, words_for(population.loci)), np.uint64)
    for (age, pool), by_draw in zip(pools.items(), quotas.T.copy(), strict=True):
        genomes[ages == age] = population.genomes(age, _drawn(pool, by_draw, rng))
    return genomes.reshape(draws, size, 2, -1)


def _drawn(pool: np.ndarray, quotas: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws animals from one age's pool, and returns their numbers, each draw in turn."""
    from sweep.models.ne_simulation.kernel.tallies import without_repeats

    females, total = int(pool[0]), int(pool.sum())
    if total > 10_000 and quotas.max() > total // 20:  # numpy shuffles for so large a share
        ranks = np.concatenate([rng.choice(total, quota, replace=False, shuffle=False) for quota in quotas])
    else:
        ranks = rng.integers(np.arange(total + 1, total + 1 + quotas.sum()) - np.repeat(quotas.cumsum(), quotas))
        without_repeats(ranks, quotas, total, np.zeros(total // 8 + 1, np.uint8))
    return 2 * ranks - (ranks >= females) * (2 * females - 1)


def _random_quotas(totals: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    ranks = rng.choice(totals.sum(), size, replace=False, shuffle=False)
    return np.bincount(np.searchsorted(totals.cumsum(), ranks, "right"), minlength=len(totals))


def _even_quotas(totals: np.ndarray, size: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Returns, by (draw, age), the same number of each age. What the rarest ages lack is shared among the others."""
    even = np.zeros_like(totals)
    while True:
        left = size - even.sum()
        spare = np.flatnonzero(even < totals)  # the ages that still have animals
        if not 0 < len(spare) <= left:
            break
        even = np.minimum(totals, even + left // len(spare))
    quotas = np.tile(even, (draws, 1))
    if left:
        for of_draw in quotas:
            of_draw[rng.permutation(spare)[:left]] += 1
    return quotas


def genotype(genomes: np.ndarray, missing: np.ndarray, error: float, rng: np.random.Generator) -> Snps:
    """Calls the genotypes, as planes of (draw, locus, word).

    `missing` is the chance of no call, by locus, and `error` that of a wrong allele.
    """
    from sweep.models.ne_simulation.kernel.tallies import transpose_bits

    draws, size, _, words = genomes.shape
    planes = aligned((draws, words_for(size), 2 * words, 64))
    transpose_bits(genomes.reshape(draws, size, -1), planes, aligned((64, 8)))
    # In memory the loci of a word stay together, as the tallies read them.
    first, second = planes.reshape(draws, -1, 2, 64 * words)[..., : len(missing)].transpose(2, 0, 3, 1)
    typed = np.empty_like(first)
    typed[:] = pack(np.ones(size, bool))
    if missing.any():
        typed &= ~random_bits(missing, first.shape, _whole_rows, rng)
    if error:
        first = first ^ random_bits(np.array([error]), first.shape, _whole_rows, rng)
        second = second ^ random_bits(np.array([error]), second.shape, _whole_rows, rng)
    homozygous, counted = first ^ second, first & second
    np.invert(homozygous, out=homozygous)
    homozygous &= typed
    counted &= typed
    return Snps(typed, homozygous, counted, size)


def _whole_rows(flags: np.ndarray) -> np.ndarray:
    return np.where(flags, ~np.uint64(0), np.uint64(0))[:, None]
