"""Biallelic genotypes as planes of bits, 64 samples to a word."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Snps(NamedTuple):
    """The genotypes of many samples at biallelic loci, as three planes of bits.

    Each plane is (…, locus, word). A homozygote for the counted allele is in both `homozygous` and `counted`.
    """

    typed: np.ndarray
    homozygous: np.ndarray
    counted: np.ndarray
    samples: int

    @classmethod
    def from_dosages(cls, dosages: np.ndarray) -> "Snps":
        """Packs (locus, sample) copies of one allele: 0, 1, 2, or 3 if missing."""
        return cls(pack(dosages != 3), pack((dosages & 1) == 0), pack(dosages == 2), dosages.shape[1])

    def dosages(self) -> np.ndarray:
        typed, homozygous, counted = (unpack(plane, self.samples) for plane in self[:3])
        return 3 - 2 * typed - homozygous + 2 * counted

    def allele_counts(self) -> np.ndarray:
        """Returns the copies of the counted allele and of the other, as (2, …, locus)."""
        typed, homozygous, counted = (np.einsum("...w->...", np.bitwise_count(plane), dtype=int) for plane in self[:3])
        copies = typed - homozygous + 2 * counted
        return np.stack([copies, 2 * typed - copies])

    def take(self, rows: np.ndarray | int | slice | tuple[slice, np.ndarray]) -> "Snps":
        """Returns the same part of each plane."""
        return Snps(self.typed[rows], self.homozygous[rows], self.counted[rows], self.samples)


def words_for(bits: int) -> int:
    """Returns the number of 64-bit words that hold this many bits."""
    return -(-bits // 64)


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Returns empty words that start on a cache line, so that 8 of them are one read from memory."""
    size = math.prod(shape)
    space = np.empty(size + 8, np.uint64)
    start = -space.ctypes.data % 64 // 8
    return space[start : start + size].reshape(shape)


def pack(flags: np.ndarray) -> np.ndarray:
    """Packs the flags of the last axis into 64-bit words, padded with zeros."""
    packed = np.zeros((*flags.shape[:-1], 8 * words_for(flags.shape[-1])), np.uint8)
    packed[..., : -(-flags.shape[-1] // 8)] = np.packbits(flags, axis=-1, bitorder="little")
    return packed.view("<u8")


def unpack(words: np.ndarray, count: int) -> np.ndarray:
    """Returns the first `count` bits along the last axis as zeros and ones. It undoes `pack`."""
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, count=count, bitorder="little")


def random_bits(
    chances: np.ndarray, shape: tuple[int, ...], spread: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Returns words whose bits are set with the given chances, to 24 binary digits.

    `spread` turns one flag for each chance into words that broadcast to `shape`, and so says which bits have it.
    """
    digits = np.minimum(np.round(chances * 2**24), 2**24 - 1).astype(np.int64)
    bits = None
    # From the last digit to the first: a fair bit halves the chance so far, and a digit 1 adds a half.
    used = int(np.bitwise_or.reduce(digits, initial=2**24))
    for place in range((used & -used).bit_length() - 1, 24):
        fair = rng.integers(2**64, size=shape, dtype=np.uint64)
        if bits is not None:
            bits &= fair
        added = np.bitwise_and(np.invert(fair, out=fair), spread((digits >> place) % 2 == 1), out=fair)
        bits = added if bits is None else np.bitwise_or(bits, added, out=bits)
    return np.zeros(shape, np.uint64) if bits is None else bits
