"""The cohorts that breed, and the steps of a year that the ways of drawing it share."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.eel_genetics.kernel.draws import fill_alias_table


class Sample(NamedTuple):
    """The observed waves of each region."""

    eggs: np.ndarray
    mean: np.ndarray  # (region, locus × allele): of their allele frequencies
    squares: np.ndarray  # their sum of squares about that mean


class Cohorts:
    """A ring of years: the cohort of year t and a region is row `t % lags * 3 + region`.

    The demography recruits a cohort every year, so a region that gets no wave repeats its last one.
    """

    def __init__(self, initial: np.ndarray, lags: int) -> None:
        """Every cohort starts from the frequencies `initial` (locus, allele)."""
        self.loci, self.alleles = initial.shape
        self.frequencies = np.tile(initial.ravel(), (3 * lags, 1))  # (row, locus × allele)
        self._tables = np.empty((3 * lags, self.loci, self.alleles * (self.alleles + 1) // 2), np.uint64)
        self._lacks_tables = np.ones(3 * lags, bool)

    def assume_hardy_weinberg(self, first_year: int, years: int) -> None:
        """Marks these years' cohorts, which were given only frequencies, to get Hardy–Weinberg genotypes."""
        by_slot = self._lacks_tables.reshape(-1, 3)
        by_slot[(first_year + np.arange(min(years, len(by_slot)))) % len(by_slot)] = True

    def genotypes(self) -> np.ndarray:
        """Returns alias tables (row, locus, pair of alleles) to draw breeders from. The caller keeps them current."""
        if self._lacks_tables.any():
            lacking = self.frequencies[self._lacks_tables].reshape(-1, self.loci, self.alleles)
            lacking = lacking[:1] if (lacking == lacking[0]).all() else lacking
            self._tables[self._lacks_tables] = genotype_tables(lacking[..., :, None] * lacking[..., None, :])
            self._lacks_tables[:] = False
        return self._tables


def genotype_tables(zygotes: np.ndarray) -> np.ndarray:
    """Returns alias tables (…, pair of alleles) from frequencies (…, maternal allele, paternal allele)."""
    alleles = zygotes.shape[-1]
    tables = np.empty((*zygotes.shape[:-2], alleles * (alleles + 1) // 2), np.uint64)
    store_genotypes(tables.reshape(-1, tables.shape[-1]), np.ascontiguousarray(zygotes).ravel(), alleles)
    return tables


@kernel
def store_genotypes(tables: np.ndarray, zygotes: np.ndarray, alleles: int) -> None:
    """Fills each table from the next alleles × alleles of `zygotes`. A genotype's label has one allele in each byte."""
    weights = np.empty(tables.shape[1])
    for table in range(len(tables)):
        pair, start = 0, table * alleles * alleles
        for first in range(alleles):
            for second in range(first + 1):
                weights[pair] = zygotes[start + first * alleles + second]
                if second < first:
                    weights[pair] += zygotes[start + second * alleles + first]
                tables[table, pair] = first << 8 | second
                pair += 1
        fill_alias_table(tables[table], weights)


@kernel
def mutate(gametes: np.ndarray, alleles: int, rate: float, scale: float) -> None:
    """Scales counts to frequencies, and mutates each locus stepwise. A step beyond either end is not taken."""
    for start in range(0, len(gametes), alleles):
        below = current = gametes[start]
        for index in range(start, start + alleles):
            above = gametes[index + 1] if index + 1 < start + alleles else current
            gametes[index] = scale * ((1 - rate) * current + rate / 2 * (below + above))
            below, current = current, above


@kernel
def mix_breeders(
    slot_weight: np.ndarray, newest: int, weight: np.ndarray, frequencies: np.ndarray, genes: np.ndarray
) -> None:
    """Fills `genes`, by area × 2 + sex, with the allele frequencies of those who breed in the year of slot `newest`.

    `weight` (sex, area, region) mixes the regions' silver eels.
    """
    width, offset = frequencies.shape[1], len(frequencies) // 3 - 1 - newest
    for index in range(width):
        # Silver eels by sex and region. Six sums at once keep the processor busy without reordering any.
        f0 = f1 = f2 = m0 = m1 = m2 = 0.0
        for slot in range(len(frequencies) // 3):
            at, row = uint64(offset + slot), slot * 3
            p0, p1, p2 = frequencies[row, index], frequencies[row + 1, index], frequencies[row + 2, index]
            f0, f1, f2 = f0 + slot_weight[at, 0] * p0, f1 + slot_weight[at, 1] * p1, f2 + slot_weight[at, 2] * p2
            m0, m1, m2 = m0 + slot_weight[at, 3] * p0, m1 + slot_weight[at, 4] * p1, m2 + slot_weight[at, 5] * p2
        for area in range(3):
            genes[area * 2, index] = weight[0, area, 0] * f0 + weight[0, area, 1] * f1 + weight[0, area, 2] * f2
            genes[area * 2 + 1, index] = weight[1, area, 0] * m0 + weight[1, area, 1] * m1 + weight[1, area, 2] * m2


@kernel
def condition(chances: np.ndarray, alleles: int) -> None:
    """Turns each row's frequencies into the chance that a gene is each allele, given that it is no earlier one."""
    for row in range(len(chances)):
        for start in range(0, chances.shape[1], alleles):
            rest = 0.0
            for step in range(alleles):
                index = uint64(start + alleles - 1 - step)
                rest += chances[row, index]
                chances[row, index] = chances[row, index] / rest if rest > 0 else 0.0
