"""One locus through the years, as counts[row, deme, genotype] laid flat.

There is a row for each age at which sex makes no difference yet, and then two for each age: females and males.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from sweep.jit import inline, kernel
from sweep.models.metapop_genetics.kernel.draws import subsample
from sweep.models.metapop_genetics.kernel.recruitment import Nursery, recruit, unite
from sweep.models.metapop_genetics.kernel.routes import AdultMoves, move_adults
from sweep.models.metapop_genetics.kernel.survival import Thinning, thin

EVERYONE = np.int64(2)  # after the sexes; as a plain int it would get its own compiled copy of _sum_rows


class Scene(NamedTuple):
    """What `simulate` needs that stays the same from year to year and from locus to locus."""

    weights: np.ndarray  # [eggs, sperm or EVERYONE, row]: what an individual adds to each
    unsexed_ages: int
    only_survivors_breed: bool
    alleles: np.ndarray  # [genotype, 2]
    mutation_rate: float
    size_years: np.ndarray  # rising, from 0 to past the last year
    sizes: np.ndarray  # [year, deme]
    census_years: np.ndarray
    total: np.ndarray  # this and the rest are room to work in
    gametes: np.ndarray
    residents: np.ndarray


@kernel
def simulate(  # noqa: C901 (one compiled loop)
    rng: np.random.Generator,
    stream: np.ndarray,
    counts: np.ndarray,
    scene: Scene,
    survival: Thinning,
    males: Thinning,
    nursery: Nursery,
    moves: AdultMoves,
    copies: np.ndarray,
) -> None:
    """Advances `counts` to the last census, and fills copies[census, deme, allele]."""
    weights, alleles, size_years, sizes = scene.weights, scene.alleles, scene.size_years, scene.sizes
    census_years, total, gametes, room = scene.census_years, scene.total, scene.gametes, scene.residents
    only_survivors_breed, mutation_rate = scene.only_survivors_breed, scene.mutation_rate
    demes, zygotes, adults_move = nursery.demes, nursery.zygotes, len(moves.places) > 0
    genotypes, width = len(alleles), len(total)
    first_female, first_male = uint64(scene.unsexed_ages * width), uint64((scene.unsexed_ages + 1) * width)
    census = after = 0
    for year in range(census_years[-1] + 1):
        if year > 0:
            if only_survivors_breed:
                thin(stream, counts, uint64(0), survival)
            for sex in range(2):
                _sum_rows(counts, weights, sex, total)
                _count_alleles(total, alleles, gametes, sex)
            if not only_survivors_breed:
                thin(stream, counts, uint64(0), survival)
            _grow_older(counts, first_male, uint64(width))
            if adults_move:
                move_adults(stream, counts, len(demes), moves)
            while size_years[after] < year:
                after += 1
            way = (year - size_years[after - 1]) / (size_years[after] - size_years[after - 1])
            _sum_rows(counts, weights, EVERYONE, total)
            for deme in range(len(demes)):
                vacancies = size = np.rint(sizes[after - 1, deme] + way * (sizes[after, deme] - sizes[after - 1, deme]))
                for genotype in range(genotypes):
                    vacancies -= total[deme * genotypes + genotype]
                demes[deme].vacancies = vacancies if vacancies > 0.0 else 0.0
                if vacancies < 0.0:
                    _cull(stream, counts, deme * genotypes, genotypes, width, size, room)
            unite(gametes, alleles, mutation_rate, demes, zygotes)
            recruit(rng, stream, nursery, counts)
            for j in range(uint64(width)):
                counts[first_male + j] = counts[first_female + j]
            thin(stream, counts, first_male, males)
            for j in range(uint64(width)):
                counts[first_female + j] -= counts[first_male + j]
        if year == census_years[census]:
            _sum_rows(counts, weights, EVERYONE, total)
            _count_alleles(total, alleles, copies, np.int64(census))
            census += 1


@kernel
def _sum_rows(counts: np.ndarray, weights: np.ndarray, kind: int | np.int64, total: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] = 0.0
    for row in range(weights.shape[1]):
        weight, first = weights[kind, row], uint64(row * len(total))
        if weight > 0.0:
            for j in range(uint64(len(total))):
                total[j] += weight * counts[first + j]


@kernel
def _count_alleles(individuals: np.ndarray, alleles: np.ndarray, copies: np.ndarray, layer: int | np.int64) -> None:
    genotypes = len(alleles)
    for deme in range(copies.shape[1]):
        for allele in range(copies.shape[2]):
            copies[layer, deme, allele] = 0.0
        for genotype in range(genotypes):
            copies[layer, deme, alleles[genotype, 0]] += individuals[deme * genotypes + genotype]
            copies[layer, deme, alleles[genotype, 1]] += individuals[deme * genotypes + genotype]


@inline
def _grow_older(counts: np.ndarray, first_male: uint64, width: uint64) -> None:
    """Moves every cohort on by a year of age. The one that is due for its sexes waits in the females' row."""
    for older in range(len(counts) - 1, np.int64(first_male + width) - 1, -1):
        counts[uint64(older)] = counts[uint64(older) - width - width]
    for older in range(np.int64(first_male) - 1, np.int64(width) - 1, -1):
        counts[uint64(older)] = counts[uint64(older) - width]
    for j in range(width):
        counts[j] = counts[first_male + j] = 0.0


@inline
def _cull(
    stream: np.ndarray, counts: np.ndarray, first: int, genotypes: int, width: int, size: float, residents: np.ndarray
) -> None:
    """Removes residents at random until `size` are left, for a deme whose survivors alone are too many."""
    for k in range(residents.shape[1]):
        residents[0, k] = counts[k // genotypes * width + first + k % genotypes]
    subsample(stream, residents, residents.shape[1], size)
    for k in range(residents.shape[1]):
        counts[k // genotypes * width + first + k % genotypes] = residents[0, k]
