"""Generators compiled into kernels: several times quicker than calling a Generator for each number.

A stream is NumPy's SFC64.
"""

from typing import Any

import numpy as np
from numpy import uint64

from sweep.jit import inline, kernel

SPLIT_MIX_STEP = uint64(0x9E3779B97F4A7C15)


def new_stream(rng: np.random.Generator) -> np.ndarray:
    """Returns a generator's state, which the functions below advance in place."""
    return np.random.SFC64(rng.integers(2**63, size=3)).state["state"]["state"]


@kernel
def _step(a: uint64, b: uint64, c: uint64, counter: uint64) -> tuple[uint64, uint64, uint64, uint64, uint64]:
    word = a + b + counter
    rotated = c << uint64(24) | c >> uint64(40)
    return b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + uint64(1), word


@inline
def fraction(word: uint64) -> float:
    """Turns the top 53 bits of a random word into a number in [0, 1)."""
    return np.int64(word >> uint64(11)) * 2.0**-53


@kernel
def uniform(stream: np.ndarray) -> float:
    """Draws one number in [0, 1)."""
    stream[0], stream[1], stream[2], stream[3], word = _step(stream[0], stream[1], stream[2], stream[3])
    return fraction(word)


@kernel
def fill_uniform(stream: np.ndarray, values: np.ndarray, count: int) -> None:
    """Fills the first `count` values with numbers in [0, 1)."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    for index in range(count):
        a, b, c, counter, word = _step(a, b, c, counter)
        values[index] = fraction(word)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, counter


@kernel
def fill_words(stream: np.ndarray, words: np.ndarray, count: uint64) -> None:
    """Fills the first `count` words with 64 random bits each."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    for index in range(count):
        a, b, c, counter, words[index] = _step(a, b, c, counter)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, counter


@inline  # a compiled copy for lanes would be cached without regard to their code
def split_mix(key: Any, index: Any) -> Any:
    """Returns a word of SplitMix64 (Steele, Lea and Flood 2014).

    Unlike a stream's words, any of them can be computed directly, or several at once.
    """
    word = key + uint64(index) * SPLIT_MIX_STEP
    word = (word ^ word >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> uint64(27)) * uint64(0x94D049BB133111EB)
    return word ^ word >> uint64(31)
