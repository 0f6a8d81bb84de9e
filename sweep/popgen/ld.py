"""Effective size from linkage disequilibrium between unlinked loci (Waples 2006; Waples and Do 2008)."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sweep.popgen.alleles import count_alleles, number_alleles
from sweep.popgen.bits import Snps
from sweep.popgen.intervals import as_limits, chi_square_limits, jackknife_variance, matching_freedom

Mating = Literal["random", "monogamy"]
Progress = Callable[[float], None]

# Waples (2006), table 2: (a, b) of Ne = [a + √(a² − b·r′)]/(2r′), for samples under 30 and from 30.
_COEFFICIENTS = {"random": ((0.308, 2.08), (1 / 3, 2.76)), "monogamy": ((0.618, 5.24), (2 / 3, 7.2))}
_LARGE_SAMPLE = 30
# Jones, Ovenden and Wang (2016): the jackknife's standard error is too large by this factor.
_JACKKNIFE_SCALE = 0.84
_WORK_PER_CALL = 2e8  # pairs × samples, a fraction of a second: between calls Ctrl-C works and progress is told


class Tally(NamedTuple):
    """The pairs of loci, summed as in `ld_kernels`."""

    by_size: np.ndarray
    shift: np.ndarray
    loci: int

    @classmethod
    def empty(cls, samples: int, loci: int, jackknife: bool) -> "Tally":
        shift = np.zeros(samples if jackknife else 0, complex)
        return cls(np.zeros((samples + 1, 2)), shift, loci)

    @classmethod
    def total(cls, parts: Sequence["Tally"], loci: int) -> "Tally":
        by_size = np.sum([part.by_size for part in parts], axis=0)
        shift = np.sum([part.shift for part in parts], axis=0)
        return cls(by_size, shift, loci)

    def left_out(self) -> np.ndarray:
        """Returns the mean r² without each sample in turn, where any pair is left."""
        weight, total = np.arange(len(self.by_size), dtype=float) ** 2 @ self.by_size
        shift = self.shift[weight + self.shift.real > 0.5]
        return (total + shift.imag) / (weight + shift.real)


@dataclass(frozen=True)
class LdEstimate:
    """An estimate of Ne, with what its limits need. Ne is negative where r² is below what sampling alone gives."""

    Ne: float = np.nan
    r2: float = np.nan
    expected_r2: float = np.nan
    comparisons: float = 0
    harmonic_size: float = np.nan
    jackknife_freedom: float = np.nan
    mating: Mating = "random"

    def size_at(self, drift: float) -> float:
        return _size(drift, self.harmonic_size, self.mating)

    def limits(self, freedom: float, confidence: float = 0.95) -> tuple[float, float]:
        if np.isnan(self.Ne):
            return np.nan, np.nan
        drift = chi_square_limits(self.r2, freedom, confidence) - self.expected_r2
        return as_limits([self.size_at(value) for value in drift])


def linkage_bias(chromosomes: int) -> float:
    """Returns the estimate over the true Ne if linked pairs are used too (Waples, Larson and Waples 2016)."""
    return min(1.0, 0.098 + 0.219 * math.log(chromosomes))


def estimate_ld(tally: Tally, mating: Mating = "random") -> LdEstimate:
    """Estimates Ne from the mean r² of the tallied pairs, less what sampling alone would give."""
    sizes = np.flatnonzero(tally.by_size[:, 0])
    if not len(sizes):
        return LdEstimate()
    S = sizes.astype(float)
    comparisons, sums = tally.by_size[sizes].T
    expected = _from_sampling(S)
    harmonic = float(comparisons.sum() / (comparisons / S).sum())
    if sizes[-1] < 3:  # two individuals cannot reach the r² expected of them
        return LdEstimate(comparisons=float(comparisons.sum()), harmonic_size=harmonic)

    def weighed(weights: np.ndarray) -> tuple[float, float, float]:
        total = weights @ comparisons
        r2, expected_r2 = float(weights @ sums / total), float(weights @ (comparisons * expected) / total)
        return _size(r2 - expected_r2, harmonic, mating), r2, expected_r2

    Ne, r2, expected_r2 = weighed(S**2)
    if len(S) > 1 and 0 < Ne < np.inf:  # with missing data, weigh by inverse variance (Peel et al. 2013)
        Ne, r2, expected_r2 = weighed((S / (S + 3 * Ne)) ** 2)
    freedom = np.nan
    left_out = tally.left_out()  # empty without a jackknife
    if len(left_out) > 1:
        freedom = matching_freedom(left_out.mean(), _JACKKNIFE_SCALE**2 * jackknife_variance(left_out))
    return LdEstimate(Ne, r2, expected_r2, float(comparisons.sum()), harmonic, freedom, mating)


def sizes_from_complete(r2: np.ndarray, samples: int) -> np.ndarray:
    """Returns the Ne of `estimate_ld` for each mean r² of samples without a missing call."""
    if samples < 3:
        return np.full_like(r2, np.nan)
    return _sizes(r2 - _from_sampling(np.array(samples, float)), samples, "random")


def _from_sampling(S: np.ndarray) -> np.ndarray:
    """Returns the r² that a sample of S individuals has without any drift (Waples 2006)."""
    return np.where(S >= _LARGE_SAMPLE, 1 / S + 3.19 / S**2, 0.0018 + 0.907 / S + 4.44 / S**2)


def _size(drift: float, harmonic_size: float, mating: Mating) -> float:
    return float(_sizes(np.array(drift), harmonic_size, mating))


def _sizes(drift: np.ndarray, harmonic_size: float, mating: Mating) -> np.ndarray:
    # A harmonic mean of 30s can round to just below 30.
    a, b = _COEFFICIENTS[mating][harmonic_size > _LARGE_SAMPLE - 1e-9]
    with np.errstate(divide="ignore"):
        return (a + np.sqrt(np.maximum(0, a * a - b * drift))) / (2 * drift)


def usable_loci(counts: np.ndarray, samples: int, maf: float, max_missing: float, fewest: int = 1) -> np.ndarray:
    """Marks the loci that are polymorphic and typed well enough, from (locus, allele) counts."""
    copies, commonest = counts.sum(axis=1), counts.max(axis=1, initial=0)
    polymorphic = np.minimum(commonest, copies - commonest) >= np.maximum(copies * maf - 1e-7, fewest - 0.5)
    return polymorphic & (samples - copies / 2 <= samples * max_missing + 1e-7)


def tally_snps(snps: Snps, maf: float = 0.05, max_missing: float = 1.0, chromosomes: np.ndarray | None = None) -> Tally:
    """Tallies the pairs of SNPs that are already packed. Those with the same number in `chromosomes` are not paired."""
    loci = np.flatnonzero(usable_loci(snps.allele_counts().T, snps.samples, maf, max_missing))
    tally = Tally.empty(snps.samples, len(loci), jackknife=False)
    for _ in _add_snps(tally, snps.take(loci), loci if chromosomes is None else chromosomes[loci], maf, 1):
        pass
    return tally


def tally_calls(
    calls: np.ndarray,
    maf: float = 0.05,
    max_missing: float = 1.0,
    chromosomes: np.ndarray | None = None,
    jackknife: bool = False,
    progress: Progress = lambda share: None,
    fewest: int = 1,
) -> Tally:
    """Tallies r² over the pairs of usable loci, which may have any number of alleles.

    `calls` is (sample, locus, 2), 0 where missing. Loci with the same number in `chromosomes` are not paired.

    An allele needs `fewest` copies among the samples typed at both loci: 2 leaves out singletons.
    """
    calls = number_alleles(calls)
    counts = count_alleles(calls, int(calls.max(initial=1)))
    usable = usable_loci(counts, len(calls), maf, max_missing, fewest)
    alleles = np.count_nonzero(counts, axis=1)
    multiallelic, biallelic = np.flatnonzero(usable & (alleles > 2)), np.flatnonzero(usable & (alleles == 2))
    loci = np.concatenate([multiallelic, biallelic])
    linkage = loci if chromosomes is None else chromosomes[loci].astype(np.int64)
    tally = Tally.empty(len(calls), len(loci), jackknife)
    pairs = len(loci) * (len(loci) - 1) / 2
    done = 0
    dosages = (calls[..., 0] == 1).view(np.uint8) + (calls[..., 1] == 1) + np.uint8(3) * (calls[..., 0] == 0)
    snps = Snps.from_dosages(np.ascontiguousarray(dosages.T[biallelic]))
    for steps in (
        _add_multiallelic(tally, calls, loci, len(multiallelic), alleles[loci], linkage, maf, fewest),
        _add_snps(tally, snps, linkage[len(multiallelic) :], maf, fewest),
    ):
        for added in steps:
            done += added
            progress(done / pairs)
    return tally


def _add_snps(tally: Tally, snps: Snps, linkage: np.ndarray, maf: float, fewest: int) -> Iterator[int]:
    """Adds all pairs of these SNPs to the tally, a block at a time, and yields each block's number of pairs."""
    from sweep.popgen import ld_kernels

    jackknife = len(tally.shift) > 0
    planes = np.ascontiguousarray(np.stack(snps[:3]).transpose(0, 2, 1))
    typed, homozygous, counted = np.bitwise_count(planes).sum(axis=1, dtype=float)
    is_complete = (typed == snps.samples).all()
    locus_sums = np.stack([2 * counted - homozygous, homozygous]) if is_complete else np.empty((0, 0))
    dosages = np.ascontiguousarray(snps.dosages().T) if jackknife else np.empty((0, 0), np.uint8)
    cost = snps.samples if jackknife else 8 + snps.samples // 32
    for start, stop, pairs in _blocks(len(linkage) - 1, len(linkage), cost):
        ld_kernels.tally_snps(
            planes,
            locus_sums,
            dosages,
            linkage,
            snps.samples,
            float(maf),
            start,
            stop,
            tally.by_size,
            tally.shift,
            fewest,
        )
        yield pairs


def _add_multiallelic(
    tally: Tally,
    calls: np.ndarray,
    loci: np.ndarray,
    rows: int,
    alleles: np.ndarray,
    linkage: np.ndarray,
    maf: float,
    fewest: int,
) -> Iterator[int]:
    """Pairs each of the first `rows` loci with all later ones, and yields each block's number of pairs."""
    if not rows:
        return
    from sweep.popgen.ld_multiallelic import tally_multiallelic

    by_locus = np.ascontiguousarray(calls.transpose(1, 0, 2)[loci], np.uint16)
    for start, stop, pairs in _blocks(min(rows, len(loci) - 1), len(loci), 20 * len(calls)):
        tally_multiallelic(by_locus, alleles, linkage, float(maf), start, stop, tally.by_size, tally.shift, fewest)
        yield pairs


def _blocks(rows: int, loci: int, cost: int) -> Iterator[tuple[int, int, int]]:
    """Yields ranges of first loci that take a fraction of a second each, with their numbers of pairs."""
    start = 0
    while start < rows:
        stop = min(rows, start + max(8, int(_WORK_PER_CALL / cost / (loci - start))))
        yield start, stop, (stop - start) * (2 * loci - start - stop - 1) // 2
        start = stop
