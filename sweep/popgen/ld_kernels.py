"""Burrows' composite r² summed over pairs of loci.

Weights depend on a pair only through S, the samples typed at both loci, so pairs are tallied by S and can be weighed
again without being kept: tally[S] = (Σ comparisons, Σ comparisons·r²).

For the jackknife, shift[k] is what leaving out sample k adds to (Σ w, Σ w·r²), with w = comparisons·S². The two are
held as one complex number, which the processor adds in one step.
"""

from typing import Any

import numpy as np

from sweep.jit import inline, kernel
from sweep.popgen.instructions import ones
from sweep.popgen.lanes import load2, store

_ROWS, _COLUMNS = 8, 132
# An unsigned index needs no test for counting from the end, which would keep a loop from being vectorised.
_index: Any = np.uint64


@inline
def is_common(copies: float, S: float, maf: float, fewest: int) -> bool:
    """Tells whether an allele's frequency is in [maf, 1 − maf], and both it and the others have `fewest` copies."""
    least = max(2 * S * maf - 1e-7, fewest - 0.5)
    return (copies >= least) & (2 * S - copies >= least)


@inline
def composite_r2(S: float, x: float, xx: float, y: float, yy: float, xy: float) -> float:
    """Returns r² from the sums of two loci's dosages, of their squares and of their products.

    Δ²/[(p − 2p² + h₁)(q − 2q² + h₂)] is the dosages' squared correlation times (S/(S − 1))².
    """
    covariance = (S * xy - x * y) * S
    spread = (S * xx - x * x) * (S * yy - y * y) * ((S - 1) * (S - 1))
    # Whole numbers: the spread is at least 1, or it is 0 and so is the covariance.
    return min(1.0, covariance * covariance / max(spread, 0.5))


@kernel
def tally_snps(
    planes: np.ndarray,
    locus_sums: np.ndarray,
    dosages: np.ndarray,
    chromosome: np.ndarray,
    samples: int,
    maf: float,
    start: int,
    stop: int,
    tally: np.ndarray,
    shift: np.ndarray,
    fewest: int = 1,
) -> None:
    """Pairs loci start to stop − 1 with all later ones, a tile at a time; inner loops run over the later loci.

    planes: (typed | homozygous | counted, word, locus).
    locus_sums: (Σx | Σx², locus) if no call is missing, else empty. Dosages x are centred to −1, 0 and 1.
    dosages: (sample, locus). It and `shift` are empty without a jackknife.
    """
    loci = planes.shape[2]
    counts = np.zeros((_ROWS, 6, _COLUMNS), np.int64)
    sums = np.zeros((6, _COLUMNS))
    used, r2 = np.zeros(_COLUMNS), np.zeros(_COLUMNS)
    change, shifts = np.zeros((16, _COLUMNS, 2)), shift.view(np.float64)
    for left in range(start + 1, loci, _COLUMNS):
        width = min(_COLUMNS, loci - left)
        for top in range(start, min(stop, left + width - 1), _ROWS):
            height = min(_ROWS, stop - top)
            skip = max(0, top + 1 - left)
            first, n = _index(left + skip), _index(width - skip)
            _count_tile(planes, top, height, first, n, locus_sums.size == 0, counts)
            for i in range(top, top + height):
                _sum_row(counts[i - top], locus_sums, i, first, n, samples, sums)
                for j in range(n):
                    S, x, y = sums[0, j], sums[1, j], sums[3, j]
                    apart = (np.int64(first + j) > i) & (chromosome[first + j] != chromosome[i])
                    used[j] = apart & (S > 1) & is_common(S + x, S, maf, fewest) & is_common(S + y, S, maf, fewest)
                    r2[j] = used[j] * composite_r2(S, x, sums[2, j], y, sums[4, j], sums[5, j])
                if locus_sums.size:
                    tally[samples, 0] += _total(used, n)
                    tally[samples, 1] += _total(r2, n)
                else:
                    for j in range(n):
                        tally[_index(counts[i - top, 0, j]), 0] += used[j]
                        tally[_index(counts[i - top, 0, j]), 1] += r2[j]
                if len(shift):
                    _leave_out_cases(sums, used, r2, n, maf, fewest, change)
                    _leave_out_samples(change, dosages, i, first, n, shifts)


@inline
def _count_tile(
    planes: np.ndarray, top: int, height: int, first: int, n: int, missing: bool, counts: np.ndarray
) -> None:
    """Fills `counts` with the counts of bits that `_sum_row` needs, for a tile of pairs.

    A product of centred dosages is non-zero only where both loci are homozygous.
    """
    for row in range(height):
        for kind in range(0 if missing else 5, 6):
            for j in range(n):
                counts[row, kind, j] = 0
    for w in range(planes.shape[1]):
        for row in range(height):
            typed, homozygous, counted = planes[0, w, top + row], planes[1, w, top + row], planes[2, w, top + row]
            for j in range(n):
                both = homozygous & planes[1, w, first + j]
                counts[row, 5, j] += ones(both) - 2 * ones(both & (counted ^ planes[2, w, first + j]))
            if missing:
                for kind, plane, bits in (
                    (0, 0, typed),
                    (1, 0, counted),
                    (2, 0, homozygous),
                    (3, 2, typed),
                    (4, 1, typed),
                ):
                    for j in range(n):
                        counts[row, kind, j] += ones(bits & planes[plane, w, first + j])


@inline
def _sum_row(
    counts: np.ndarray, locus_sums: np.ndarray, i: int, first: int, n: int, samples: int, sums: np.ndarray
) -> None:
    """Fills `sums` with S, Σx, Σx², Σy, Σy² and Σxy of each pair. AVX2 turns only 32-bit integers into floats."""
    for kind in range(5 if locus_sums.size else 0, 6):
        for j in range(n):
            sums[kind, j] = np.int32(counts[kind, j])
    if locus_sums.size:
        for kind, value in ((0, float(samples)), (1, locus_sums[0, i]), (2, locus_sums[1, i])):
            for j in range(n):
                sums[kind, j] = value
        for kind in range(2):
            for j in range(n):
                sums[3 + kind, j] = locus_sums[kind, first + j]
    else:
        for kind in (1, 3):
            for j in range(n):
                sums[kind, j] = 2 * sums[kind, j] - sums[kind + 1, j]


@inline
def _total(values: np.ndarray, n: int) -> float:
    total = 0.0
    for j in range(n):
        total += values[j]
    return total


@inline
def _leave_out_cases(
    sums: np.ndarray, used: np.ndarray, r2: np.ndarray, n: int, maf: float, fewest: int, change: np.ndarray
) -> None:
    """Fills `change` with what leaving out a sample does to each pair.

    A sample's effect on a pair depends only on its two genotypes: nine cases, and none if either is missing.
    """
    for case in (0, 1, 2, 4, 5, 6, 8, 9, 10):
        a, b = case // 4 - 1.0, case % 4 - 1.0
        for j in range(n):
            whole, S, x, y = sums[0, j], sums[0, j] - 1, sums[1, j] - a, sums[3, j] - b
            weight = used[j] * S * S * ((S > 1) & is_common(S + x, S, maf, fewest) & is_common(S + y, S, maf, fewest))
            without = composite_r2(S, x, sums[2, j] - a * a, y, sums[4, j] - b * b, sums[5, j] - a * b)
            change[case, j, 0] = weight - used[j] * whole * whole
            change[case, j, 1] = weight * without - r2[j] * whole * whole


@kernel
def _leave_out_samples(change: np.ndarray, dosages: np.ndarray, i: int, first: int, n: int, shifts: np.ndarray) -> None:
    """Adds each sample's changes to `shifts`: two samples at a time, since each sum has to wait for its last term."""
    samples, waiting, nothing = len(dosages), -1, load2(change, 30 * _COLUMNS)
    for k in range(samples + 1):
        if k < samples and dosages[k, i] == 3:
            continue
        if waiting < 0:
            waiting = k
            continue
        a, b = _index(waiting), _index(k if k < samples else waiting)
        row_a, row_b, sum_a, sum_b = 4 * np.int64(dosages[a, i]), 4 * np.int64(dosages[b, i]), nothing, nothing
        for j in range(n):
            sum_a = sum_a + load2(change, 2 * ((row_a + dosages[a, first + j]) * _COLUMNS + np.int64(j)))
            sum_b = sum_b + load2(change, 2 * ((row_b + dosages[b, first + j]) * _COLUMNS + np.int64(j)))
        store(shifts, 2 * waiting, load2(shifts, 2 * waiting) + sum_a)
        if k < samples:
            store(shifts, 2 * k, load2(shifts, 2 * k) + sum_b)
        waiting = -1
