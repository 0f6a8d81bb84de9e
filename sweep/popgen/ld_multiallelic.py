"""The tally of `ld_kernels` for loci with any number of alleles."""

import numpy as np

from sweep.jit import inline, kernel
from sweep.popgen.ld_kernels import composite_r2, is_common


@kernel
def tally_multiallelic(  # noqa: C901 (one compiled loop)
    calls: np.ndarray,
    alleles: np.ndarray,
    chromosome: np.ndarray,
    maf: float,
    start: int,
    stop: int,
    tally: np.ndarray,
    shift: np.ndarray,
    fewest: int = 1,
) -> None:
    """Pairs loci start to stop − 1 with all later ones, and adds them to `tally` and `shift`.

    `calls` is (locus, sample, 2), with codes 1 to `alleles` and 0 if missing.
    """
    loci, samples, _ = calls.shape
    most = alleles.max() + 1
    sums = np.zeros((2, 2, most), np.int64)  # by locus: Σ dosage and Σ dosage² of each allele
    products = np.zeros((most, most), np.int64)
    kept = np.zeros((2, most), np.int64)
    known = np.zeros(16 * samples, np.complex128)
    for i in range(start, stop):
        for j in range(i + 1, loci):
            if chromosome[i] == chromosome[j]:
                continue
            sizes = (alleles[i] + 1, alleles[j] + 1)
            sums[:] = 0
            products[: sizes[0], : sizes[1]] = 0
            S = 0
            for k in range(samples):
                if calls[i, k, 0] and calls[j, k, 0]:
                    _add_sample(calls[i, k, 0], calls[i, k, 1], calls[j, k, 0], calls[j, k, 1], 1, sums, products)
                    S += 1
            comparisons, r2 = _over_alleles(S, S, sizes, sums, products, maf, fewest, kept)
            tally[S, 0] += comparisons
            tally[S, 1] += comparisons * r2
            if comparisons == 0 or len(shift) == 0:
                continue
            # With few alleles many samples share their genotypes, and so their effect.
            cases = (sizes[0] * sizes[1]) ** 2
            remember = cases <= len(known)
            if remember:
                known[:cases] = 0
            for k in range(samples):
                a, b, c, d = calls[i, k, 0], calls[i, k, 1], calls[j, k, 0], calls[j, k, 1]
                if a == 0 or c == 0:
                    continue
                case = ((a * sizes[0] + b) * sizes[1] + c) * sizes[1] + d if remember else 0
                if not remember or known[case] == 0:
                    _add_sample(a, b, c, d, -1, sums, products)
                    left, without = _over_alleles(S - 1, S, sizes, sums, products, maf, fewest, kept)
                    _add_sample(a, b, c, d, 1, sums, products)
                    weight, before = float(left * (S - 1) ** 2), float(comparisons * S * S)
                    known[case] = complex(weight - before, weight * without - before * r2)
                shift[k] += known[case]


@inline
def _add_sample(a: int, b: int, c: int, d: int, sign: int, sums: np.ndarray, products: np.ndarray) -> None:
    """Adds a sample with genotypes a/b and c/d, or takes it away if `sign` is −1."""
    for locus, first, second in ((0, a, b), (1, c, d)):
        sums[locus, 0, first] += sign
        sums[locus, 0, second] += sign
        sums[locus, 1, first] += sign * (3 if first == second else 1)
        sums[locus, 1, second] += sign
    products[a, c] += sign
    products[a, d] += sign
    products[b, c] += sign
    products[b, d] += sign


@kernel
def _over_alleles(
    S: int,
    whole: int,
    sizes: tuple[int, int],
    sums: np.ndarray,
    products: np.ndarray,
    maf: float,
    fewest: int,
    kept: np.ndarray,
) -> tuple[int, float]:
    """Returns the independent comparisons and the mean r² of a pair of loci.

    With a sample left out, S < whole: the alleles kept for the whole may drop out, but no other comes in.
    """
    if S < 2:
        return 0, 0.0
    comparisons = 1
    for locus in range(2):
        count = copies = 0
        for allele in range(1, sizes[locus]):
            if whole == S:
                kept[locus, allele] = is_common(sums[locus, 0, allele], S, maf, fewest)
            elif kept[locus, allele]:
                kept[locus, allele] = 1 if is_common(sums[locus, 0, allele], S, maf, fewest) else -1
            if kept[locus, allele] == 1:
                count += 1
                copies += sums[locus, 0, allele]
        comparisons *= count - (copies == 2 * S)
    total, pairs = 0.0, 0
    for a in range(1, sizes[0]):
        for b in range(1, sizes[1]):
            if kept[0, a] == 1 and kept[1, b] == 1:
                total += composite_r2(
                    float(S), sums[0, 0, a], sums[0, 1, a], sums[1, 0, b], sums[1, 1, b], products[a, b]
                )
                pairs += 1
    return comparisons, total / max(pairs, 1)
