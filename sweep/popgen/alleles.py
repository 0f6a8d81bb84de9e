"""Allele counts from calls: (sample, locus, 2) arrays of allele codes, 0 where missing."""

import numpy as np

_BLOCK = 2**20  # alleles at a time, to bound memory


def number_alleles(calls: np.ndarray) -> np.ndarray:
    """Returns the calls with each locus's alleles numbered 1, 2, 3, … in the order of their codes."""
    codes = int(calls.max(initial=0)) + 1
    if codes <= 3:
        return calls
    numbered = np.empty_like(calls)
    step = max(1, _BLOCK // max(2 * len(calls), codes))
    for start in range(0, calls.shape[1], step):
        block = calls[:, start : start + step]
        cells = block + codes * np.arange(block.shape[1])[:, None]
        present = np.zeros((block.shape[1], codes), bool)
        present.ravel()[cells] = True
        present[:, 0] = False
        numbered[:, start : start + step] = np.cumsum(present, axis=1, dtype=calls.dtype).ravel()[cells]
    return numbered


def count_alleles(calls: np.ndarray, alleles: int) -> np.ndarray:
    """Counts the copies of the alleles numbered 1 to `alleles`, as (locus, allele)."""
    counts = np.zeros((calls.shape[1], alleles), np.int64)
    for allele in range(alleles):
        counts[:, allele] = (calls == allele + 1).view(np.uint8).sum(axis=0, dtype=np.uint32).sum(axis=1)
    return counts
