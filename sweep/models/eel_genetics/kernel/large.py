"""Years of a large stock, whose cohorts are nearly alike and in Hardy–Weinberg proportions.

An unobserved cohort is one draw of genes. In an observed year each pool is one, and the scatter of its waves is drawn
from its mean and variance, given the pool's genes and the size of every wave.
"""

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.eel_genetics.kernel.cohorts import Cohorts, Sample, condition, mix_breeders, mutate
from sweep.models.eel_genetics.kernel.draws import binomial, weigh_waves
from sweep.models.eel_genetics.kernel.spawning import Spawning, equal_shares

# Each is an effective number: that of equal ones which would drift as much.
_LEAST_WAVES, _LEAST_GENES = 20, 5000  # of a cohort
_LEAST_PARENTS = 10  # of each sex in a group
_LEAST_DIVERSITY = 20  # a wave's genes times the heterozygosity: below it, single copies of alleles tell
_MOST_MUTATION = 0.01  # above it, old and young cohorts may differ much


def is_large(plan: Spawning, mutation_rate: float) -> bool:
    """Tells whether every cohort has enough waves and genes, and little enough mutation, for this file's method."""
    arrivals = plan.waves * plan.area_share @ plan.drift
    used = plan.area_share > 0
    fewest = arrivals[arrivals > 0].min() / (1 + _size_cv2(plan)[used].max())
    genes = fewest / _wave_variance(plan)[used].max()
    return fewest >= _LEAST_WAVES and genes >= _LEAST_GENES and mutation_rate <= _MOST_MUTATION


def has_smooth_waves(plan: Spawning, cohorts: Cohorts) -> bool:
    """Tells whether a wave's allele frequencies are near enough to normal for `observe_large`."""
    used = plan.area_share > 0
    heterozygosity = (cohorts.frequencies * (1 - cohorts.frequencies)).sum(axis=1).min() / cohorts.loci
    return (
        equal_shares(plan.group, plan.success_cv2)[:, used].min() >= _LEAST_PARENTS
        and heterozygosity / _wave_variance(plan)[used].max() >= _LEAST_DIVERSITY
    )


def _wave_variance(plan: Spawning) -> np.ndarray:
    """Returns the variance of a wave's allele frequency over p(1 − p), by area."""
    return (1 / plan.wave_genes).sum(axis=0) / 4


def _size_cv2(plan: Spawning) -> np.ndarray:
    return (1 + plan.wave_eggs_cv2) * (1 + plan.sweepstakes.wave_cv2) - 1


def spawn_large(
    rng: np.random.Generator, plan: Spawning, cohorts: Cohorts, first_year: int, years: int, mutation_rate: float
) -> None:
    """Advances the cohorts by `years` unobserved years, with one draw of genes for each cohort."""
    upto = plan.area_share.cumsum()
    _drift(
        rng, plan.waves * (upto / upto[-1]), plan.drift.copy(), plan.wave_eggs, _wave_variance(plan), _size_cv2(plan),
        plan.slot_weight, plan.region_weight, cohorts.frequencies, cohorts.alleles, mutation_rate, first_year, years,
    )  # fmt: skip
    cohorts.assume_hardy_weinberg(first_year, years)


def observe_large(
    rng: np.random.Generator, plan: Spawning, cohorts: Cohorts, waves: np.ndarray, year: int, mutation_rate: float
) -> Sample:
    """Runs a year of `waves` (region, area), and observes them all. Arrays lie along (region, area) too."""
    slot = year % plan.lags
    width = cohorts.frequencies.shape[1]
    size, squares, cubes = weigh_waves(rng, waves, plan.wave_eggs_cv2, plan.sweepstakes.wave_cv2)
    total = np.where(waves, size, 1)
    variance = _wave_variance(plan)
    genes = np.rint(total * total / np.where(waves, squares, 1) / variance)

    breeders = np.empty((6, width))
    mix_breeders(plan.slot_weight, slot, plan.region_weight, cohorts.frequencies, breeders)
    pools = np.tile(breeders[::2] + breeders[1::2], (3, 1))
    _resample(rng, pools, genes.ravel(), np.empty(9), cohorts.alleles)
    spread, unsteadiness = _spread_of_genes(pools.reshape(3, 3, cohorts.loci, -1), mutation_rate)
    mutate(pools.ravel(), cohorts.alleles, mutation_rate, 1.0)

    # The mean and the squared CV of Σ size·|wave − pool|², a quadratic form in nearly normal deviates.
    freedom = size - squares / total
    expected = variance * spread * genes / (genes - 1) * freedom
    is_scattered = (waves > 1) & (expected > 0)
    cv2 = (squares - 2 * cubes / total + (squares / total) ** 2) / np.where(is_scattered, freedom, 1) ** 2
    cv2 *= (1 + unsteadiness * (1 - variance)) * (1 + _variance_cv2(plan)) - 1
    cv2 = np.where(is_scattered, np.clip(cv2, 1e-12, 1e3), 1)
    within = is_scattered * expected * cv2 * rng.standard_gamma(1 / cv2) * plan.wave_eggs

    eggs = size * plan.wave_eggs
    pools = pools.reshape(3, 3, width)
    by_region = eggs.sum(axis=1)
    mean = (eggs[..., None] * pools).sum(axis=1) / np.where(by_region > 0, by_region, 1)[:, None]
    between = eggs * ((pools - mean[:, None]) ** 2).sum(axis=2)
    ring = cohorts.frequencies.reshape(-1, 3, width)
    ring[slot] = np.where(by_region[:, None] > 0, mean, ring[slot - 1])
    cohorts.assume_hardy_weinberg(year, 1)
    return Sample(by_region, mean, (within + between).sum(axis=1))


def _spread_of_genes(frequencies: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns tr Σ after mutation and 2·tr Σ²/(tr Σ)², where Σ is the covariance of one gene's alleles.

    `frequencies` is (…, locus, allele).
    """
    second, third = (frequencies**2).sum(axis=-1), (frequencies**2 * frequencies).sum(axis=-1)
    trace = (frequencies * (1 - frequencies)).sum(axis=(-2, -1))
    unsteadiness = 2 * (second - 2 * third + second**2).sum(axis=-1) / np.where(trace > 0, trace, 1) ** 2
    # Mutation spreads a gene over its neighbours, and so shortens it; less so at either end.
    length = np.full(frequencies.shape[-1], (1 - rate) ** 2 + rate**2 / 2)
    length[[0, -1]] = (1 - rate / 2) ** 2 + rate**2 / 4
    mutated = frequencies.copy()
    mutate(mutated.ravel(), len(length), rate, 1.0)
    return (frequencies * length - mutated**2).sum(axis=(-2, -1)), unsteadiness


def _variance_cv2(plan: Spawning) -> np.ndarray:
    """Returns by area the squared CV of `_wave_variance` among waves.

    It comes from their parents' luck, whose shares are Dirichlet, and so is the same at all loci.
    """
    parents, cv2 = plan.group * plan.sweepstakes.groups_per_wave, plan.success_cv2
    by_sex = 2 * (parents - 1) * cv2**2 / ((1 + cv2) * (parents + 2 * cv2) * (parents + 3 * cv2))
    return (by_sex / plan.wave_genes**2).sum(axis=0) / (4 * _wave_variance(plan)) ** 2


@kernel
def _drift(
    rng: np.random.Generator,
    upto: np.ndarray,
    drift: np.ndarray,
    wave_eggs: np.ndarray,
    wave_variance: np.ndarray,
    size_cv2: np.ndarray,
    slot_weight: np.ndarray,
    region_weight: np.ndarray,
    frequencies: np.ndarray,
    alleles: int,
    mutation_rate: float,
    first_year: int,
    years: int,
) -> None:
    lags, width = len(frequencies) // 3, frequencies.shape[1]
    breeders, waves, genes, left = np.empty((6, width)), np.empty((3, 3)), np.empty(3), np.empty(3)
    condition(drift, 3)
    for year in range(first_year, first_year + years):
        offset, placed = rng.random(), 0.0
        for area in range(3):  # as in Spawning.draw_waves
            here = np.floor(min(upto[area] + offset, upto[2])) - placed
            placed += here
            for region in range(2):
                waves[region, area] = binomial(rng.standard_normal(), here, drift[area, region])
                here -= waves[region, area]
            waves[2, area] = here

        slot, before = year % lags, (year - 1) % lags
        mix_breeders(slot_weight, slot, region_weight, frequencies, breeders)
        cohorts = frequencies[slot * 3 : slot * 3 + 3]
        for region in range(3):
            arrivals, eggs, variance = waves[region, 0] + waves[region, 1] + waves[region, 2], 0.0, 0.0
            for area in range(3):
                laid = waves[region, area] * wave_eggs[area]
                eggs += laid
                inequality = (1 + size_cv2[area]) / (1 + size_cv2[area] / max(arrivals, 1.0))
                variance += laid * wave_eggs[area] * wave_variance[area] * inequality
            genes[region] = np.rint(eggs * eggs / variance) if arrivals else 1.0
            N, A, M = waves[region, 0] * wave_eggs[0], waves[region, 1] * wave_eggs[1], waves[region, 2] * wave_eggs[2]
            for index in range(width):
                cohorts[region, index] = (
                    N * (breeders[0, index] + breeders[1, index])
                    + A * (breeders[2, index] + breeders[3, index])
                    + M * (breeders[4, index] + breeders[5, index])
                )
        _resample(rng, cohorts, genes, left, alleles)
        for region in range(3):
            if waves[region, 0] + waves[region, 1] + waves[region, 2] > 0:
                mutate(cohorts[region], alleles, mutation_rate, 1.0)
            else:
                for index in range(width):
                    cohorts[region, index] = frequencies[before * 3 + region, index]


@kernel
def _resample(rng: np.random.Generator, pools: np.ndarray, genes: np.ndarray, left: np.ndarray, alleles: int) -> None:
    """Replaces each row's amounts of alleles by their frequencies among its `genes`, drawn from them at each locus."""
    condition(pools, alleles)
    for start in range(0, pools.shape[1], alleles):
        for row in range(len(pools)):
            left[row] = genes[row]
        last = uint64(start + alleles - 1)
        for index in range(uint64(start), last):
            for row in range(len(pools)):  # rows take turns, so that no draw waits for the one before it
                drawn = binomial(rng.standard_normal(), left[row], pools[row, index])
                left[row] -= drawn
                pools[row, index] = drawn / genes[row]
        for row in range(len(pools)):
            pools[row, last] = left[row] / genes[row]
