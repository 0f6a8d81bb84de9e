"""Weir and Cockerham's (1984) analysis of variance of alleles, with a level of groups above the populations.

Arrays of counts are (population, …, locus, allele); those of heterozygotes lack the last axis.
"""

from collections.abc import Callable

import numpy as np

_LOCI_AT_A_TIME = 1024


def components(counts: np.ndarray, heterozygotes: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
    """Returns the variance among groups, among populations, among individuals and within them, as (level, …, locus).

    A locus is 0 throughout if too few are typed to tell its levels apart. One population has NaN among populations.
    """
    by_group = counts.sum(axis=0)[None] if groups is None else _sum_by(groups, counts)
    copies, group_copies = counts.sum(axis=-1, dtype=float), by_group.sum(axis=-1, dtype=float)
    total, mixed = copies.sum(axis=0), heterozygotes.sum(axis=0)
    populations, typed_groups = (copies > 0).sum(axis=0), (group_copies > 0).sum(axis=0)
    squared = (copies**2).sum(axis=0)[None] if groups is None else _sum_by(groups, copies**2)
    nested = (squared / np.maximum(group_copies, 1)).sum(axis=0)
    in_populations, in_groups = _homogeneity(counts), _homogeneity(by_group)
    with np.errstate(divide="ignore", invalid="ignore"):
        within = mixed / (total / 2)
        individuals = (total - mixed - in_populations) / (total / 2 - populations)
        among = (in_populations - in_groups - (populations - typed_groups) * individuals) / (total - nested)
        above = np.zeros_like(among)
        if groups is not None:
            explained = (typed_groups - 1) * individuals + (nested - squared.sum(axis=0) / total) * among
            above = in_groups - _homogeneity(by_group.sum(axis=0)[None]) - explained
            above /= total - (group_copies**2).sum(axis=0) / total
    usable = total / 2 > populations
    if len(counts) > 1:
        fewest_groups = 1 if groups is None else 2
        usable &= (populations > typed_groups) & (typed_groups >= fewest_groups)
    return np.where(usable, [above, among, (individuals - within) / 2, within], 0)


def _sum_by(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.stack([values[groups == group].sum(axis=0) for group in np.unique(groups)])


def _homogeneity(counts: np.ndarray) -> np.ndarray:
    """Returns the uncorrected sum of squares of the units along the first axis."""
    return (np.einsum("...a,...a", counts, counts, dtype=float) / np.maximum(counts.sum(axis=-1), 1)).sum(axis=0)


def resampled_sums(
    by_locus: Callable[[slice], np.ndarray], loci: int, resamples: int, rng: np.random.Generator
) -> np.ndarray:
    """Returns the sum over loci of `by_locus`, then its sums over loci drawn with replacement, as (…, 1 + resample).

    Loci are taken a block at a time, so memory does not grow with their number.
    """
    starts = np.arange(0, loci, _LOCI_AT_A_TIME)
    sizes = np.diff(starts, append=loci)
    sums = np.zeros(())
    for start, size, draws in zip(starts, sizes, rng.multinomial(loci, sizes / loci, resamples).T, strict=True):
        cells = np.repeat(size * np.arange(resamples), draws) + rng.integers(size, size=draws.sum())
        weights = np.vstack([np.ones(size), np.bincount(cells, minlength=size * resamples).reshape(-1, size)])
        sums = sums + by_locus(slice(start, start + size)) @ weights.T
    return sums
