"""The steps of a year that both genetic methods share.

Cohorts lie in a ring of years: that of year t and a region is row `t % lags * 3 + region` of both `frequencies`
(row, locus × allele) and `genotypes` (row, locus, pair of alleles), which holds alias tables to draw breeders from.
"""

import numpy as np

from sweep.jit import kernel
from sweep.models.eel.draws import binomial, fill_alias_table


@kernel
def assign_waves(
    rng: np.random.Generator, groups: int, area_share: np.ndarray, drift: np.ndarray, waves: np.ndarray
) -> None:
    """Fill `waves` (area, region): each group spawns in one area, and its offspring drift to one region (eq. 1)."""
    # Rounding with a random offset gives an area its share in the long run, even a fraction of one group.
    offset, placed, share = rng.random(), 0, 0.0
    total = area_share[0] + area_share[1] + area_share[2]
    for area in range(3):
        share += area_share[area]
        here = min(int(groups * (share / total) + offset), groups) - placed
        placed += here
        waves[area, area] = binomial(rng, here, drift[area, area])
        strays = here - waves[area, area]
        waves[area, (area + 1) % 3] = binomial(rng, strays, 0.5)
        waves[area, (area + 2) % 3] = strays - waves[area, (area + 1) % 3]


@kernel
def mutate(gametes: np.ndarray, row: int, alleles: int, rate: float, scale: float) -> None:
    """Scale a row of counts to frequencies, and mutate it stepwise. A step beyond either end is not taken."""
    for start in range(0, gametes.shape[1], alleles):
        below = own = gametes[row, start]
        for index in range(start, start + alleles):
            above = gametes[row, index + 1] if index + 1 < start + alleles else own
            gametes[row, index] = scale * ((1 - rate) * own + rate / 2 * (below + above))
            below, own = own, above


@kernel
def add_zygotes(zygotes: np.ndarray, gametes: np.ndarray, row: int, weight: float) -> None:
    """Add the union of the eggs in `row` and the sperm in the next to `zygotes` (locus, allele, allele)."""
    loci, alleles, _ = zygotes.shape
    for locus in range(loci):
        sperm = gametes[row + 1, locus * alleles : (locus + 1) * alleles]
        for maternal in range(alleles):
            eggs = weight * gametes[row, locus * alleles + maternal]
            for paternal in range(alleles):
                zygotes[locus, maternal, paternal] += eggs * sperm[paternal]


@kernel
def store_genotypes(tables: np.ndarray, zygotes: np.ndarray) -> None:
    """Make a cohort's alias tables. A genotype's label has one allele in each byte."""
    loci, alleles, _ = zygotes.shape
    weights, labels = np.empty(tables.shape[1]), np.empty(tables.shape[1], np.int64)
    for locus in range(loci):
        pair = 0
        for first in range(alleles):
            for second in range(first + 1):
                weights[pair] = zygotes[locus, first, second] + (zygotes[locus, second, first] if second < first else 0)
                labels[pair] = first << 8 | second
                pair += 1
        fill_alias_table(tables[locus], weights, labels)


@kernel
def repeat_cohort(frequencies: np.ndarray, genotypes: np.ndarray, row: int) -> None:
    """The demography recruits a cohort every year, so a region that got no wave repeats its last one."""
    last = row - 3 if row >= 3 else row - 3 + len(frequencies)
    for index in range(frequencies.shape[1]):
        frequencies[row, index] = frequencies[last, index]
    for locus in range(genotypes.shape[1]):
        for pair in range(genotypes.shape[2]):
            genotypes[row, locus, pair] = genotypes[last, locus, pair]
