"""Exact tests of Hardy–Weinberg proportions: the chance, given the allele counts, of a sample no likelier than this.

Levene's distribution gives genotype counts a chance in proportion to 2^heterozygotes / Π count!. It is summed for two
alleles (Wigginton et al. 2005), and sampled by pairing the gene copies at random for more (Guo and Thompson 1992).
"""

import numpy as np

from sweep.jit import inline, kernel

_TIE = 1e-9


def hardy_weinberg(calls: np.ndarray, counts: np.ndarray, permutations: int, rng: np.random.Generator) -> np.ndarray:
    """Returns P by locus in one population, and NaN where it is not polymorphic.

    `counts` is (locus, allele), with the alleles numbered from 1 in `calls`.
    """
    p = np.full(calls.shape[1], np.nan)
    alleles = np.count_nonzero(counts, axis=1)
    is_biallelic = alleles == 2
    heterozygotes = (calls[..., 0] != calls[..., 1]).sum(axis=0)
    # A genome has far fewer kinds of sample than loci.
    span = 2 * len(calls) + 1
    keys = (counts.sum(axis=1) // 2 * span + counts.max(axis=1)) * span + heterozygotes
    kinds, kind = np.unique(keys[is_biallelic], return_inverse=True)
    logs = np.log(np.maximum(np.arange(span + 1), 1))
    p[is_biallelic] = _summed(kinds // span**2, kinds // span % span, kinds % span, np.cumsum(logs))[kind]
    if not permutations:
        return p
    for locus in np.flatnonzero(alleles > 2):
        genes = calls[calls[:, locus, 0] > 0, locus].astype(np.int64)
        # Sorted, so that the result does not depend on how a file orders samples or the alleles of a call.
        p[locus] = _sampled(_log_chance_of(genes.ravel(), logs), np.sort(genes, axis=None), logs, permutations, rng)
    return p


@kernel
def _summed(sizes: np.ndarray, copies: np.ndarray, observed: np.ndarray, log_factorial: np.ndarray) -> np.ndarray:
    """Returns the exact P of biallelic samples, from their sizes, copies of the commoner allele and heterozygotes."""
    p = np.zeros(len(sizes))
    for k in range(len(sizes)):
        common, rare = copies[k], 2 * sizes[k] - copies[k]
        mixed = np.arange(rare % 2, rare + 1, 2)
        logs = mixed * np.log(2) - log_factorial[mixed]
        logs -= log_factorial[(rare - mixed) // 2] + log_factorial[(common - mixed) // 2]
        chances = np.exp(logs - logs.max())
        p[k] = chances[logs <= logs[observed[k] // 2] + _TIE].sum() / chances.sum()
    return p


@kernel
def _sampled(
    observed: float, genes: np.ndarray, logs: np.ndarray, permutations: int, rng: np.random.Generator
) -> float:
    """Estimates P as the share of random pairings whose log chance is at most the `observed` one."""
    seen = np.zeros((genes.max() + 1, genes.max() + 1), np.int64)
    as_rare = 1  # the sample itself, so that P is never 0
    for _ in range(permutations):
        for k in range(1, len(genes), 2):  # a mate for each copy in turn, from those that are left
            mate = k + int(rng.random() * (len(genes) - k))
            genes[k], genes[mate] = genes[mate], genes[k]
        as_rare += _log_chance(genes, logs, seen) <= observed + _TIE
    return as_rare / (permutations + 1)


@kernel
def _log_chance_of(genes: np.ndarray, logs: np.ndarray) -> float:
    return _log_chance(genes, logs, np.zeros((genes.max() + 1, genes.max() + 1), np.int64))


@inline
def _log_chance(genes: np.ndarray, logs: np.ndarray, seen: np.ndarray) -> float:
    """Returns the log chance, up to a constant, of the genotypes that neighbouring copies form.

    `seen` is all zeros, and is left so.
    """
    total = 0.0
    for k in range(0, len(genes), 2):
        a, b = min(genes[k], genes[k + 1]), max(genes[k], genes[k + 1])
        seen[a, b] += 1
        total += (a != b) * logs[2] - logs[seen[a, b]]
    for k in range(0, len(genes), 2):
        seen[min(genes[k], genes[k + 1]), max(genes[k], genes[k + 1])] = 0
    return total


def holm_rejections(p: np.ndarray, level: float) -> int:
    """Counts the tests that are significant when the chance of any false one is held to `level` (Holm 1979)."""
    ordered = np.sort(p[~np.isnan(p)])
    return int(np.cumprod(ordered * np.arange(len(ordered), 0, -1) <= level).sum())
