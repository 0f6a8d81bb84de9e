"""One locus through the years, as counts[sex, age, deme, genotype]. Sex 0 is female.

Gametes, zygotes and settlers are never counted by genotype. Poisson numbers of gametes, each with an allele of its
own drawing, make zygotes whose genotypes are independent of one another and of how many there are. Sex, dispersal
and recruitment are blind to genotype. So it is enough to draw the number of recruits, and then their genotypes.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep.jit import inline, kernel
from sweep.models.metapop.sampling import Thinning, multinomial, subsample, thin


class Species(NamedTuple):
    survival: Thinning  # a row for each sex and age
    gametes: np.ndarray  # [sex, age], the mean for an individual
    only_survivors_breed: bool
    male_share: float
    alleles: np.ndarray  # [genotype, 2]
    mutation_rate: float


class Routes(NamedTuple):
    """Where individuals go from each deme, the likeliest place last. The place after the last deme is death."""

    places: np.ndarray
    chances: np.ndarray


class Landscape(NamedTuple):
    size_years: np.ndarray  # rising, from 0 to past the last year
    sizes: np.ndarray  # [year, deme]
    dispersal: np.ndarray  # [source, deme], of newborns
    newborn_routes: Routes
    adult_routes: Routes
    first_moving_age: int  # a position among the ages; past the last if adults stay


@kernel
def simulate(
    rng: np.random.Generator,
    stream: np.ndarray,
    counts: np.ndarray,
    species: Species,
    landscape: Landscape,
    census_years: np.ndarray,
    copies: np.ndarray,
    moves: np.ndarray,
) -> None:
    """Fill copies[census, deme, allele], and add recruits (0) and adults (1) to moves[:, source, deme]."""
    sexes, ages, demes, genotypes = counts.shape
    by_class = counts.reshape(sexes * ages, demes * genotypes)
    gametes = np.empty((sexes, demes, copies.shape[2]))
    zygotes = np.empty((demes, genotypes))
    supply = np.empty((sexes, demes))
    vacancies = np.empty(demes)
    year = 0
    for census in range(census_years.size):
        while year < census_years[census]:
            year += 1
            if not species.only_survivors_breed:
                _shed_gametes(by_class, species, gametes)
            thin(stream, by_class, species.survival)
            if species.only_survivors_breed:
                _shed_gametes(by_class, species, gametes)
            _grow_older(by_class, ages)
            if landscape.first_moving_age < ages:
                _move_adults(stream, counts, landscape.adult_routes, landscape.first_moving_age, moves[1])
            _interpolate(landscape.size_years, landscape.sizes, year, vacancies)
            _make_room(stream, counts, vacancies)
            _unite(gametes, species, zygotes, supply)
            _recruit(rng, stream, counts, zygotes, supply, vacancies, species.male_share, landscape, moves[0])
        _count_alleles(by_class, np.ones(sexes * ages), species.alleles, copies[census])


@kernel
def _sum_rows(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    total = np.zeros(rows.shape[1])
    for row in range(rows.shape[0]):
        weight = weights[row]
        if weight > 0.0:
            for j in range(total.size):
                total[j] += weight * rows[row, j]
    return total


@kernel
def _count_alleles(rows: np.ndarray, weights: np.ndarray, alleles: np.ndarray, copies: np.ndarray) -> None:
    total = _sum_rows(rows, weights)
    genotypes = alleles.shape[0]
    for deme in range(copies.shape[0]):
        for allele in range(copies.shape[1]):
            copies[deme, allele] = 0.0
        for genotype in range(genotypes):
            copies[deme, alleles[genotype, 0]] += total[deme * genotypes + genotype]
            copies[deme, alleles[genotype, 1]] += total[deme * genotypes + genotype]


@kernel
def _shed_gametes(by_class: np.ndarray, species: Species, gametes: np.ndarray) -> None:
    """Twice the expected gametes with each allele: a parent's two copies are equally likely in each."""
    ages = species.gametes.shape[1]
    for sex in range(2):
        _count_alleles(by_class[sex * ages : (sex + 1) * ages], species.gametes[sex], species.alleles, gametes[sex])


@kernel
def _grow_older(by_class: np.ndarray, ages: int) -> None:
    for row in range(by_class.shape[0] - 1, -1, -1):
        older, younger = by_class[row], by_class[row - 1]
        for j in range(older.size):
            older[j] = younger[j] if row % ages else 0.0


@kernel
def _move_adults(stream: np.ndarray, counts: np.ndarray, routes: Routes, first_age: int, moves: np.ndarray) -> None:
    sexes, ages, demes, genotypes = counts.shape
    places, chances = routes
    movers, arrived = np.empty(demes + 1), np.zeros(demes)
    for sex in range(sexes):
        for age in range(first_age, ages):
            for genotype in range(genotypes):
                for source in range(demes):
                    multinomial(stream, counts[sex, age, source, genotype], chances[source], movers)
                    for k in range(demes + 1):
                        place = places[source, k]
                        if place < demes:
                            arrived[place] += movers[k]
                            moves[source, place] += movers[k]
                for deme in range(demes):
                    counts[sex, age, deme, genotype] = arrived[deme]
                    arrived[deme] = 0.0


@kernel
def _interpolate(years: np.ndarray, sizes: np.ndarray, year: int, result: np.ndarray) -> None:
    after = 1
    while years[after] < year:
        after += 1
    way = (year - years[after - 1]) / (years[after] - years[after - 1])
    for deme in range(result.size):
        result[deme] = np.rint(sizes[after - 1, deme] + way * (sizes[after, deme] - sizes[after - 1, deme]))


@kernel
def _make_room(stream: np.ndarray, counts: np.ndarray, sizes: np.ndarray) -> None:
    """Turn sizes into vacancies. Where the survivors alone are too many, the excess dies at random."""
    sexes, ages, demes, genotypes = counts.shape
    classes = sexes * ages
    by_class = counts.reshape(classes, demes * genotypes)
    alive = _sum_rows(by_class, np.ones(classes))
    for deme in range(demes):
        size, first = sizes[deme], deme * genotypes
        for genotype in range(genotypes):
            sizes[deme] -= alive[first + genotype]
        if sizes[deme] < 0.0:
            sizes[deme] = 0.0
            residents = np.empty(classes * genotypes)
            for k in range(residents.size):
                residents[k] = by_class[k // genotypes, first + k % genotypes]
            subsample(stream, residents, size)
            for k in range(residents.size):
                by_class[k // genotypes, first + k % genotypes] = residents[k]


@kernel
def _unite(gametes: np.ndarray, species: Species, zygotes: np.ndarray, supply: np.ndarray) -> None:
    """Each deme's expected eggs and sperm, and the genotype frequencies that their union gives after mutation."""
    _, demes, allele_count = gametes.shape
    kept, gained = 1.0 - species.mutation_rate, species.mutation_rate / (allele_count - 1)
    for deme in range(demes):
        for sex in range(2):
            total = 0.0
            for allele in range(allele_count):
                total += gametes[sex, deme, allele]
            supply[sex, deme] = total / 2.0
            for allele in range(allele_count):
                share = gametes[sex, deme, allele] / total if total > 0.0 else 0.0
                gametes[sex, deme, allele] = share * kept + (1.0 - share) * gained
        for genotype in range(zygotes.shape[1]):
            a, b = species.alleles[genotype, 0], species.alleles[genotype, 1]
            zygotes[deme, genotype] = gametes[0, deme, a] * gametes[1, deme, b]
            if a != b:
                zygotes[deme, genotype] += gametes[0, deme, b] * gametes[1, deme, a]


@inline
def surely_larger(mean: float, other: float) -> bool:
    """Whether a Poisson count exceeds another count, Poisson or fixed, but for a chance below exp(−50) (Chernoff)."""
    return math.sqrt(mean) - math.sqrt(other) > math.sqrt(50.0)


@kernel
def _recruit(
    rng: np.random.Generator,
    stream: np.ndarray,
    counts: np.ndarray,
    zygotes: np.ndarray,
    supply: np.ndarray,
    vacancies: np.ndarray,
    male_share: float,
    landscape: Landscape,
    moves: np.ndarray,
) -> None:
    demes, genotypes = zygotes.shape
    expected, settlers = _disperse_newborns(rng, stream, supply, landscape.newborn_routes)
    mixed, weights, drawn = np.empty(genotypes), np.empty(2 * genotypes), np.empty(2 * genotypes)
    for deme in range(demes):
        arriving, counted = 0.0, 0.0
        for source in range(demes):
            arriving += expected[source] * landscape.dispersal[source, deme]
            counted += settlers[deme, source]
        if counted > 0.0:
            for source in range(demes):
                settlers[deme, source] += rng.poisson(expected[source] * landscape.dispersal[source, deme])
            subsample(stream, settlers[deme], vacancies[deme])
            for source in range(demes):
                recruits = settlers[deme, source]
                if recruits > 0.0:
                    moves[source, deme] += recruits
                    _add_recruits(stream, counts, deme, recruits, zygotes[source], male_share, weights, drawn)
        elif arriving > 0.0:
            # All the settlers are Poisson, so each recruit's origin is independent of the others'.
            recruits = vacancies[deme]
            if not surely_larger(arriving, recruits):
                recruits = min(recruits, float(rng.poisson(arriving)))
            for genotype in range(genotypes):
                mixed[genotype] = 0.0
            for source in range(demes):
                share = expected[source] * landscape.dispersal[source, deme] / arriving
                moves[source, deme] += recruits * share
                for genotype in range(genotypes):
                    mixed[genotype] += share * zygotes[source, genotype]
            _add_recruits(stream, counts, deme, recruits, mixed, male_share, weights, drawn)


@kernel
def _disperse_newborns(
    rng: np.random.Generator, stream: np.ndarray, supply: np.ndarray, routes: Routes
) -> tuple[np.ndarray, np.ndarray]:
    """Zygotes are as many as the scarcer gamete, and so Poisson if it is clear which that is: return their mean.

    Those of the other demes are drawn, and returned as settlers[deme, source].
    """
    demes = supply.shape[1]
    expected, settlers, movers = np.zeros(demes), np.zeros((demes + 1, demes)), np.empty(demes + 1)
    for source in range(demes):
        scarce, plenty = min(supply[0, source], supply[1, source]), max(supply[0, source], supply[1, source])
        if scarce == 0.0 or surely_larger(plenty, scarce):
            expected[source] = scarce
        else:
            multinomial(stream, float(min(rng.poisson(scarce), rng.poisson(plenty))), routes.chances[source], movers)
            for k in range(demes + 1):
                settlers[routes.places[source, k], source] = movers[k]
    return expected, settlers


@kernel
def _add_recruits(
    stream: np.ndarray,
    counts: np.ndarray,
    deme: int,
    recruits: float,
    frequencies: np.ndarray,
    male_share: float,
    weights: np.ndarray,
    drawn: np.ndarray,
) -> None:
    genotypes = frequencies.size
    for genotype in range(genotypes):
        weights[genotype] = frequencies[genotype] * (1.0 - male_share)
        weights[genotypes + genotype] = frequencies[genotype] * male_share
    multinomial(stream, recruits, weights, drawn)
    for genotype in range(genotypes):
        counts[0, 0, deme, genotype] += drawn[genotype]
        counts[1, 0, deme, genotype] += drawn[genotypes + genotype]
