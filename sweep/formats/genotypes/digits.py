"""Rows of genotypes written as digits, as in Genepop and FSTAT files."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError

_MISSING = frozenset({"na", "n/a", "nan", "nana", "-9", "-9-9", "-1", "?", "??", "????", "??????", "-", "--", ".", "*"})
_MOST_DIGITS = 6
_CACHED = 2**18  # bytes worked on at a time, to stay in the processor's cache


class GenotypeRow(NamedTuple):
    line: int
    text: str


def parse_rows(rows: Sequence[GenotypeRow], loci: int, file: str) -> tuple[np.ndarray, np.ndarray]:
    """Each genotype as a number, 0 if missing, and how many digits it was written with; both are (row, locus)."""
    return _parse_aligned(rows, loci) or _parse_words(rows, loci, file)


def split_alleles(numbers: np.ndarray, digits: int | np.ndarray) -> np.ndarray:
    """Calls from genotypes written as two alleles of `digits` digits each."""
    calls = np.empty((*numbers.shape, 2), np.uint16)
    base = np.power(10, digits).astype(np.uint32)
    # Division by one number is several times quicker than by an array.
    base = base.flat[0] if np.ptp(base) == 0 else base
    step = max(1, _CACHED // numbers[0].nbytes)
    for start in range(0, len(numbers), step):
        block = numbers[start : start + step]
        calls[start : start + step, :, 0] = first = block // base
        calls[start : start + step, :, 1] = block - first * base
    return calls


def _parse_aligned(rows: Sequence[GenotypeRow], loci: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The quick way, for what programs write: equally wide genotypes, one space or tab apart."""
    length = len(rows[0].text)
    width = (length + 1) // loci - 1
    if (length + 1) % loci or not 0 < width <= _MOST_DIGITS or any(len(row.text) != length for row in rows):
        return None
    numbers = np.zeros((len(rows), loci), np.uint32)
    step = max(1, _CACHED // length)
    for start in range(0, len(rows), step):
        text = " ".join([*(row.text for row in rows[start : start + step]), ""]).encode("ascii", "replace")
        characters = np.frombuffer(text, np.uint8).reshape(-1, width + 1).T.copy()
        digits, gaps = characters[:width] - np.uint8(ord("0")), characters[width]
        if digits.max() > 9 or not ((gaps == ord(" ")) | (gaps == ord("\t"))).all():
            return None
        block = numbers[start : start + step].reshape(-1)
        for digit in digits:
            block *= 10
            block += digit
    return numbers, np.full(numbers.shape, width, np.uint8)


def _parse_words(rows: Sequence[GenotypeRow], loci: int, file: str) -> tuple[np.ndarray, np.ndarray]:
    known: dict[str, int] = {}
    packed = []
    for row in rows:
        words = row.text.split()
        for word in [word for word in dict.fromkeys(words) if word not in known]:
            if word.isascii() and word.isdigit() and len(word) <= _MOST_DIGITS:
                known[word] = int(word) << 3 | len(word)
            elif word.lower() in _MISSING:
                known[word] = 0
            else:
                raise InputError(
                    f"{file}, line {row.line}: {word[:20]!r} is not a genotype: "
                    "write two alleles in digits, as in 0102 or 120124, and 0 if missing"
                )
        if len(words) != loci:
            raise InputError(
                f"{file}, line {row.line}: {len(words)} genotypes, but {loci} loci are named above: "
                "give one genotype a locus, 0 if missing"
            )
        packed.append(np.fromiter(map(known.__getitem__, words), np.uint32, loci))
    table = np.stack(packed)
    return table >> 3, (table & 7).astype(np.uint8)
