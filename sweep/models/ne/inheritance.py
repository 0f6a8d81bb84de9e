"""Mendelian inheritance of unlinked SNPs. A genome is (haplotype, word), with 64 loci to a word.

An animal's random numbers are a hash of its cohort's key and its own number. Its genome can therefore be made
whenever it is needed, or never, without changing any other.
"""

from typing import Any

import numpy as np

from sweep.jit import inline, kernel
from sweep.popgen.instructions import ones, prefetch

_word: Any = np.uint64
_BATCH = 32


@inline
def _random(key: int, counter: int) -> int:
    """SplitMix64 (Steele, Lea and Flood 2014), which can jump to any position."""
    z = key + _word(counter) * _word(0x9E3779B97F4A7C15)
    z = (z ^ (z >> _word(30))) * _word(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> _word(27))) * _word(0x94D049BB133111EB)
    return z ^ (z >> _word(31))


@inline
def _parent(bits: int, sex: int, edges: np.ndarray, first_rows: np.ndarray, sizes: np.ndarray) -> int:
    share = np.int64(bits >> _word(11)) * 2.0**-53
    found, span = 0, sizes.shape[1]
    while span > 1:  # the last class whose lower edge is not above the share
        half = span // 2
        found += half * (edges[sex, _word(found + half)] <= share)
        span -= half
    at = _word(found)
    rank = np.int64((share - edges[sex, at]) / (edges[sex, at + _word(1)] - edges[sex, at]) * sizes[sex, at])
    return first_rows[sex, at] + 2 * min(rank, sizes[sex, at] - 1)


@kernel
def conceive(
    genomes: np.ndarray,
    edges: np.ndarray,
    first_rows: np.ndarray,
    sizes: np.ndarray,
    key: int,
    animals: np.ndarray,
    offspring: np.ndarray,
) -> int:
    """Fill `offspring` with the genomes of the numbered `animals`, and count their heterozygous loci.

    Parents come in classes, by (sex, class): a class is drawn with the chance between its two `edges`, and its
    `sizes` members are every second row of `genomes` from its first.
    """
    words = genomes.shape[2]
    parents = np.empty((_BATCH, 2), np.uint64)
    heterozygous = 0
    for start in range(0, len(animals), _BATCH):
        batch = min(_BATCH, len(animals) - start)
        # Parents are drawn ahead, since a large population waits on memory and not on arithmetic.
        for k in range(batch):
            for sex in range(2):
                bits = _random(key, (2 * animals[start + k] + sex) * (words + 1))
                parents[k, sex] = row = _parent(bits, sex, edges, first_rows, sizes)
                prefetch(np.int64(genomes.ctypes.data) + row * words * 16)
        for k in range(batch):
            child, mother, father = _word(start + k), parents[k, 0], parents[k, 1]
            counter = 2 * animals[child] * (words + 1) + 1
            for w in range(words):
                egg, sperm = genomes[mother, 0, w], genomes[father, 0, w]
                egg ^= (egg ^ genomes[mother, 1, w]) & _random(key, counter + w)
                sperm ^= (sperm ^ genomes[father, 1, w]) & _random(key, counter + words + 1 + w)
                offspring[child, 0, w], offspring[child, 1, w] = egg, sperm
                heterozygous += ones(egg ^ sperm)
    return heterozygous


@kernel
def transpose_bits(genomes: np.ndarray, planes: np.ndarray) -> None:
    """From (sample, animal, column), with loci as bits, to (sample, column, bit, word), with animals as bits."""
    samples, animals, columns = genomes.shape
    block = np.empty((64, columns), np.uint64)
    for sample in range(samples):
        for word in range(planes.shape[3]):
            for row in range(64):
                animal = 64 * word + row
                for column in range(columns):
                    block[row, column] = genomes[sample, animal, column] if animal < animals else _word(0)
            # Swap the off-diagonal quarters of ever smaller squares.
            side, mask = 32, _word(0xFFFFFFFF)
            while side:
                for pair in range(32):
                    upper = _word(pair + (pair & -side))
                    lower = upper + _word(side)
                    for column in range(columns):
                        swapped = ((block[upper, column] >> _word(side)) ^ block[lower, column]) & mask
                        block[upper, column] ^= swapped << _word(side)
                        block[lower, column] ^= swapped
                side //= 2
                mask ^= mask << _word(side)
            for column in range(columns):
                for row in range(64):
                    planes[sample, column, row, word] = block[row, column]
