"""Samples that are one individual, typed twice with some errors.

Two samples count as one if their kinship is above 2^(−3/2), the usual limit for the estimator of Manichaikul et al.
(2010), and the loci are enough to rule out chance: both for strangers and, unless no genotype differs, for full sibs.
"""

import numpy as np

from sweep.jit import inline, kernel
from sweep.popgen.alleles import count_alleles, number_alleles
from sweep.popgen.bits import pack
from sweep.popgen.instructions import ones

_MOST_LOCI = 4096
# Kinship is ½ − distance/(2·heterozygotes), the distance being the sum of squared differences in dosage.
_MOST_DISTANCE = 1 - 2**-0.5
_SLACK = 8  # in distance: a pair is given up once it is this far beyond the limit
_GLANCE = 32  # samples that are compared at once, on their first 64 loci
_FALSE_ALARMS = 0.01


def find_duplicates(calls: np.ndarray) -> np.ndarray:
    """Returns for each sample of one population the sample that it repeats, or −1. The best typed is the original."""
    originals = np.full(len(calls), -1)
    if len(calls) < 2:
        return originals
    order = np.argsort(-np.count_nonzero(calls[..., 0], axis=1), kind="stable")
    calls = np.ascontiguousarray(number_alleles(_some_loci(calls))[order], np.uint16)
    if not calls.size:
        return originals
    commonest = count_alleles(calls, int(calls.max(initial=1))).argmax(axis=1).astype(np.uint16) + 1
    first, second = calls[..., 0] == commonest, calls[..., 1] == commonest
    planes = np.stack([pack(calls[..., 0] > 0), pack(first ^ second), pack(first & second)])
    allowed = (_MOST_DISTANCE * np.bitwise_count(planes[1, :, 0]) + _SLACK / 2 + 1).astype(np.int64)
    chances = _mismatch_chances(calls, int(calls.max()) + 1)
    sorted_originals = originals.copy()
    _match(np.ascontiguousarray(planes.transpose(0, 2, 1)), allowed, calls, *chances, sorted_originals)
    originals[order] = np.where(sorted_originals < 0, -1, order[sorted_originals])
    return originals


def _some_loci(calls: np.ndarray) -> np.ndarray:
    """Returns all the loci if they are few, and else an evenly spread choice of the polymorphic ones."""
    if calls.shape[1] <= _MOST_LOCI:
        return calls
    first, second = calls[..., 0], calls[..., 1]
    varied = np.flatnonzero(((first != second) | ((first != first.max(axis=0)) & (first > 0))).any(axis=0))
    return calls[:, varied[:: max(1, -(-len(varied) // _MOST_LOCI))]]


@kernel
def _mismatch_chances(calls: np.ndarray, codes: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns by locus the chance that the genotypes of two strangers differ, and that those of two full sibs do."""
    samples, loci, _ = calls.shape
    strangers, sibs = np.zeros(loci), np.zeros(loci)
    for locus in range(loci):
        seen = np.zeros((codes, codes))
        typed = alike = mixed = 0.0
        for k in range(samples):
            a, b = calls[k, locus, 0], calls[k, locus, 1]
            if a:
                alike += seen[min(a, b), max(a, b)]
                seen[min(a, b), max(a, b)] += 1
                typed += 1
                mixed += a != b
        if typed > 1:
            strangers[locus] = 1 - alike / (typed * (typed - 1) / 2)
            # Sibs share no allele by descent a quarter of the time, and one of the two half of the time.
            sibs[locus] = strangers[locus] / 4 + min(mixed / typed, strangers[locus]) / 2
    return strangers, sibs


@kernel
def _match(
    planes: np.ndarray,
    allowed: np.ndarray,
    calls: np.ndarray,
    strangers: np.ndarray,
    sibs: np.ndarray,
    originals: np.ndarray,
) -> None:
    """Compares every sample with the earlier ones, and fills `originals`.

    planes: (typed | one copy of the commonest allele | two, word, sample), to rule out most pairs quickly.

    allowed: each sample's share of the genotypes that may differ in the first word.
    """
    typed, one_copy, two_copies = planes[0, 0], planes[1, 0], planes[2, 0]
    for i in range(len(calls)):
        for start in range(0, i, _GLANCE):
            stop = min(start + _GLANCE, i)
            near = 0
            for k in range(np.uint64(start), np.uint64(stop)):  # unsigned, so that it is vectorised
                differing = ones(((one_copy[i] ^ one_copy[k]) | (two_copies[i] ^ two_copies[k])) & typed[i] & typed[k])
                near += differing <= allowed[i] + allowed[k]
            for j in range(start, stop if near else start):
                if max(originals[i], originals[j]) < 0 and _may_be_one(planes, i, j):
                    originals[i] = j if _are_one(calls, i, j, strangers, sibs) else -1


@inline
def _may_be_one(planes: np.ndarray, i: int, j: int) -> bool:
    """Tells from the commonest allele alone whether two samples are close enough for a full comparison."""
    excess, w = 0.0, 0
    while w < planes.shape[1] and excess <= _SLACK:
        both = planes[0, w, i] & planes[0, w, j]
        mixed_i, mixed_j = planes[1, w, i] & both, planes[1, w, j] & both
        opposite = (planes[2, w, i] ^ planes[2, w, j]) & both & ~(mixed_i | mixed_j)
        excess += ones(mixed_i ^ mixed_j) + 4 * ones(opposite) - _MOST_DISTANCE * (ones(mixed_i) + ones(mixed_j))
        w += 1
    return excess <= _SLACK


@kernel
def _are_one(calls: np.ndarray, i: int, j: int, strangers: np.ndarray, sibs: np.ndarray) -> bool:
    """Tells whether two samples are one individual, by the rule at the top of this file."""
    shared = differing = distance = heterozygotes = 0
    of_strangers = of_sibs = 0.0
    for locus in range(calls.shape[1]):
        a, b, c, d = calls[i, locus, 0], calls[i, locus, 1], calls[j, locus, 0], calls[j, locus, 1]
        if a and c and strangers[locus] > 0:
            mixed = int(a != b) + int(c != d)
            apart = 4 - mixed - int(a == c) - int(a == d) - int(b == c) - int(b == d)
            shared += 1
            differing += apart > 0
            distance += apart
            heterozygotes += mixed
            of_strangers += strangers[locus]
            of_sibs += sibs[locus]
    if shared == 0 or distance > _MOST_DISTANCE * heterozygotes:
        return False
    samples = len(calls)
    if _chance(differing, shared, of_strangers) * samples * (samples - 1) / 2 > _FALSE_ALARMS:
        return False
    return differing == 0 or _chance(differing, shared, of_sibs) * samples <= _FALSE_ALARMS


@inline
def _chance(count: int, trials: int, expected: float) -> float:
    """Returns Chernoff's bound on the chance of so low a count."""
    if count >= expected:
        return 1.0
    rest = trials - count
    return np.exp(count * np.log(expected / max(count, 1)) + rest * np.log(max(trials - expected, 1e-300) / rest))
