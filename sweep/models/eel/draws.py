"""The random draws that the genetic kernels spend their time in."""

import math

import numpy as np
from numpy import uint64

from sweep.jit import inline, kernel


@kernel
def fill_alias_table(table: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> None:
    """Walker's alias method. An entry packs a 32-bit threshold, its own 16-bit label and its alias's."""
    size = len(weights)
    total, heaviest = 0.0, 0
    for entry in range(size):
        total += weights[entry]
        if weights[entry] > weights[heaviest]:
            heaviest = entry
    mass = np.empty(size)
    stacks = np.empty(size, np.int64)  # the light entries from the front, the heavy ones from the back
    light, heavy = 0, size
    for entry in range(size):
        mass[entry] = weights[entry] / total * size
        # Entries that rounding leaves unpaired stay like this; one without weight must not draw itself.
        table[entry] = labels[entry if weights[entry] > 0 else heaviest]
        if mass[entry] < 1:
            stacks[light] = entry
            light += 1
        else:
            heavy -= 1
            stacks[heavy] = entry
    while light > 0 and heavy < size:
        light -= 1
        entry, donor = stacks[light], stacks[heavy]
        table[entry] = uint64(mass[entry] * 2.0**32) << uint64(32) | uint64(labels[entry] << 16 | labels[donor])
        mass[donor] = (mass[donor] + mass[entry]) - 1
        if mass[donor] < 1:
            heavy += 1
            stacks[light] = donor
            light += 1


@inline
def pick(tables: np.ndarray, start: uint64, size: uint64, bits: uint64) -> uint64:
    """The label that 32 random bits draw from the alias table at `start`."""
    scaled = bits * size
    entry = tables[start + (scaled >> uint64(32))]
    is_own = (scaled & uint64(0xFFFFFFFF)) < (entry >> uint64(32))
    return (entry >> (uint64(is_own) << uint64(4))) & uint64(0xFFFF)


@kernel
def fill_words(state: np.ndarray, words: np.ndarray, count: uint64) -> None:
    """The next words of numpy's SFC64 with this state, at a sixth of the cost of calling a Generator for each."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for index in range(count):
        word = words[index] = a + b + counter
        a, b, c = b ^ (b >> uint64(11)), c + (c << uint64(3)), (c << uint64(24) | c >> uint64(40)) + word
        counter += uint64(1)
    state[0], state[1], state[2], state[3] = a, b, c, counter


@kernel
def binomial(rng: np.random.Generator, trials: int, chance: float) -> int:
    if chance <= 0 or trials == 0:
        return 0
    return trials if chance >= 1 else rng.binomial(trials, chance)


@inline
def is_smooth(trials: int, chance: float) -> bool:
    """Whether a binomial count stays far enough from 0 and from `trials` for `smooth_binomial`."""
    return trials * chance * (1 - chance) >= 20


@inline
def smooth_binomial(normal: float, trials: int, chance: float) -> int:
    """A count with the binomial's mean, variance and skew, from one normal deviate (Cornish–Fisher)."""
    mean, skew = trials * chance, (1 - 2 * chance) * (1 / 6)
    # The skew term and the rounding bring some variance of their own.
    spread = math.sqrt(mean * (1 - chance) - 2 * skew * skew - 1 / 12)
    return min(max(int(mean + 0.5 + spread * normal + skew * (normal * normal - 1)), 0), trials)
