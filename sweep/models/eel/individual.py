"""The paper's method: every breeder of every group is drawn from its cohort."""

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.eel.cohorts import add_zygotes, assign_waves, mutate, repeat_cohort, store_genotypes
from sweep.models.eel.draws import fill_words, pick
from sweep.models.eel.spawning import Spawning

_BLOCK = 256  # breeders drawn at a time


@kernel
def spawn_individuals(
    rng: np.random.Generator,
    state: np.ndarray,
    plan: Spawning,
    sources: np.ndarray,
    frequencies: np.ndarray,
    genotypes: np.ndarray,
    groups: int,
    mutation_rate: float,
    first_year: int,
    last_year: int,
    sample: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run these years, and observe `sample` waves a region in the last.

    `state` is that of the breeders' random words, and `sources` holds their alias tables by (sex, area).
    Returns by region the observed waves' eggs, their mean allele frequencies, and their sum of squares about those.
    """
    rows, loci, pairs = genotypes.shape
    width = frequencies.shape[1]
    alleles = width // loci
    tables, group, fecundity = genotypes.reshape(-1), plan.group, plan.gametes.reshape(2, rows)
    waves, table_start, gametes = np.empty((3, 3), np.int64), np.empty(rows, np.uint64), np.empty((2, width))
    words, chosen = np.empty(_BLOCK, np.uint64), np.empty(_BLOCK, np.uint64)
    observed_eggs, observed_mean, observed_squares = np.zeros(3), np.zeros((3, width)), np.zeros(3)

    for year in range(first_year, last_year + 1):
        assign_waves(rng, groups, plan.area_share, plan.drift, waves)
        for source in range(rows):
            table_start[source] = ((year - source // 3) % (rows // 3) * 3 + source % 3) * loci * pairs
        for region in range(3):
            row = year % (rows // 3) * 3 + region
            unseen = waves[0, region] + waves[1, region] + waves[2, region]
            if unseen == 0:
                repeat_cohort(frequencies, genotypes, row)
                continue
            wanted = sample if year == last_year else 0
            zygotes, cohort, cohort_eggs = np.zeros((loci, alleles, alleles)), np.zeros(width), 0.0
            for area in range(3):
                for _ in range(waves[area, region]):
                    eggs = 0.0
                    for sex in range(2):
                        total = _draw_breeders(
                            state, group[sex, area], sources[sex, area], fecundity[sex], tables, table_start,
                            loci, pairs, alleles, gametes[sex], words, chosen,
                        )  # fmt: skip
                        mutate(gametes, sex, alleles, mutation_rate, 0.5 / total)
                        if sex == 0:
                            eggs = total
                    add_zygotes(zygotes, gametes, 0, eggs)
                    cohort_eggs += eggs
                    for index in range(width):
                        cohort[index] += eggs * (gametes[0, index] + gametes[1, index]) / 2
                    # Selection sampling: every subset of the region's waves is equally likely.
                    if wanted >= unseen or (wanted > 0 and rng.random() * unseen < wanted):
                        wanted -= 1
                        observed_eggs[region] += eggs
                        share = eggs / observed_eggs[region]
                        for index in range(width):  # Welford's update: differences this small must not cancel
                            gap = (gametes[0, index] + gametes[1, index]) / 2 - observed_mean[region, index]
                            observed_mean[region, index] += share * gap
                            observed_squares[region] += eggs * (1 - share) * gap * gap
                    unseen -= 1
            store_genotypes(genotypes[row], zygotes)
            for index in range(width):
                frequencies[row, index] = cohort[index] / cohort_eggs
    return observed_eggs, observed_mean, observed_squares


@kernel
def _draw_breeders(
    state: np.ndarray,
    breeders: int,
    sources: np.ndarray,
    fecundity: np.ndarray,
    tables: np.ndarray,
    table_start: np.ndarray,
    loci: int,
    pairs: int,
    alleles: int,
    copies: np.ndarray,
    words: np.ndarray,
    chosen: np.ndarray,
) -> float:
    """Count in `copies` the alleles of one sex of a group, weighed by fecundity, and return the total fecundity.

    Indices are unsigned so that numba leaves out its test for negative ones.
    """
    for index in range(len(copies)):
        copies[index] = 0
    for done in range(0, breeders, _BLOCK):
        block = uint64(min(_BLOCK, breeders - done))
        for locus in range(loci):
            fill_words(state, words, block)
            first_pair, first_allele = uint64(locus * pairs), uint64(locus * alleles)
            for eel in range(block):
                if locus == 0:
                    source = chosen[eel] = pick(sources, uint64(0), uint64(len(sources)), words[eel] >> uint64(32))
                else:
                    source = chosen[eel]
                start, weight = table_start[source] + first_pair, fecundity[source]
                genotype = pick(tables, start, uint64(pairs), words[eel] & uint64(0xFFFFFFFF))
                copies[first_allele + (genotype >> uint64(8))] += weight
                copies[first_allele + (genotype & uint64(0xFF))] += weight
    total = 0.0
    for allele in range(alleles):
        total += copies[allele] / 2
    return total
