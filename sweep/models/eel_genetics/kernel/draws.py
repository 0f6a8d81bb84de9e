"""The random draws that the genetic kernels spend their time in."""

import math

import numpy as np
from numpy import uint64

from sweep.jit import kernel

_LEAST_MASS = 1e-30  # below the chance of 0, at least 2^-80, so that only a walk off the far tail is stopped
_LEAST_LUCK = 1e-100  # so that a sum of weights, or of their cubes, is never 0


@kernel
def fill_alias_table(table: np.ndarray, weights: np.ndarray) -> None:
    """Fills a table for Walker's alias method, using up `weights`.

    An entry comes with its 16-bit label, and leaves with a 32-bit threshold, that label and its alias's.
    """
    size = len(weights)
    total, heaviest = 0.0, 0
    for entry in range(size):
        total += weights[entry]
        if weights[entry] > weights[heaviest]:
            heaviest = entry
    stacks = np.empty(size, np.int64)  # the light entries from the front, the heavy ones from the back
    light, heavy = 0, size
    for entry in range(size):
        weights[entry] = weights[entry] / total * size
        if weights[entry] == 0:  # rounding may leave it unpaired, and then it draws its label
            table[entry] = table[heaviest]
        if weights[entry] < 1:
            stacks[light] = entry
            light += 1
        else:
            heavy -= 1
            stacks[heavy] = entry
    while light > 0 and heavy < size:
        light -= 1
        entry, donor = stacks[light], stacks[heavy]
        table[entry] = uint64(weights[entry] * 2.0**32) << uint64(32) | table[entry] << uint64(16) | table[donor]
        weights[donor] = (weights[donor] + weights[entry]) - 1
        if weights[donor] < 1:
            heavy += 1
            stacks[light] = donor
            light += 1


@kernel
def pick(entry: uint64, scaled: uint64) -> uint64:
    """Returns the label that `scaled`, 32 random bits times the table's size, draws from entry `scaled >> 32`."""
    keeps_label = (scaled & uint64(0xFFFFFFFF)) < (entry >> uint64(32))
    return (entry >> (uint64(keeps_label) << uint64(4))) & uint64(0xFFFF)


@kernel
def binomial(normal: float, trials: float, chance: float) -> float:
    """Returns the binomial count that lies at the same quantile as this normal deviate.

    It is exact below a variance of 20. Above, it has the binomial's mean, variance and skew (Cornish–Fisher).
    """
    mean = trials * chance
    variance = mean * (1 - chance)
    if variance < 20:
        return _by_inversion(normal, trials, chance)
    skew = (1 - 2 * chance) * (1 / 6)
    # The skew term and the rounding bring some variance of their own.
    spread = math.sqrt(variance - 2 * skew * skew - 1 / 12)
    count = np.floor(mean + 0.5 + spread * normal + skew * (normal * normal - 1))
    return 0.0 if count < 0 else trials if count > trials else count


@kernel
def _by_inversion(normal: float, trials: float, chance: float) -> float:
    rarer, deviate = (chance, normal) if chance <= 0.5 else (1 - chance, -normal)
    count = 0.0
    if trials * rarer > 0:
        left, mass = math.erfc(-deviate * 0.5**0.5) / 2, math.exp(trials * math.log1p(-rarer))
        odds = rarer / (1 - rarer)
        while left > mass > _LEAST_MASS and count < trials:
            left -= mass
            count += 1
            mass *= odds * (trials - count + 1) / count
    return count if chance <= 0.5 else trials - count


@kernel
def luck(rng: np.random.Generator, cv2: float) -> float:
    """Draws a gamma deviate of mean 1, whose squared coefficient of variation is `cv2`."""
    return max(rng.standard_gamma(1 / cv2) * cv2, _LEAST_LUCK) if cv2 > 1e-12 else 1.0


@kernel
def weigh_waves(rng: np.random.Generator, waves: np.ndarray, eggs_cv2: np.ndarray, survival_cv2: float) -> np.ndarray:
    """Draws the size of each of `waves` (cohort, area), and returns the sums of the sizes, squares and cubes.

    An area's mean size is 1.
    """
    sums = np.zeros((3, len(waves), 3))
    for cohort in range(len(waves)):
        for area in range(3):
            for _ in range(waves[cohort, area]):
                size = luck(rng, eggs_cv2[area])
                if survival_cv2 > 0:
                    size = max(size * luck(rng, survival_cv2), _LEAST_LUCK)
                sums[0, cohort, area] += size
                sums[1, cohort, area] += size * size
                sums[2, cohort, area] += size * size * size
    return sums
