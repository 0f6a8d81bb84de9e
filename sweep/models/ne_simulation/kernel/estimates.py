"""Both estimates of Ne for many samples at once, and for panels that hold the first loci of each."""

import numpy as np

from sweep.popgen.bits import Snps
from sweep.popgen.ld import estimate_ld, sizes_from_complete, tally_snps, usable_loci
from sweep.popgen.temporal import Change, Method, estimate_temporal, unbiased_Fs


def _by_word(snps: Snps) -> list[np.ndarray]:
    return [np.ascontiguousarray(plane.swapaxes(1, 2)) for plane in snps[:3]]


def allele_counts(snps: Snps) -> np.ndarray:
    """Counts the copies of both alleles, as (allele, draw, locus)."""
    from sweep.models.ne_simulation.kernel.tallies import count_copies

    return count_copies(*_by_word(snps))


def ld_estimates(snps: Snps, panels: np.ndarray, maf: float, chromosomes: np.ndarray | None) -> np.ndarray:
    """Estimates Ne from all pairs of loci and, given `chromosomes`, from the pairs between them.

    The result is (kind of pairs, panel, draw).
    """
    from sweep.models.ne_simulation.kernel.tallies import count_copies, sum_r2

    typed, homozygous, counted = _by_word(snps)
    copies = count_copies(typed, homozygous, counted)
    if (copies.sum(axis=0) < 2 * snps.samples).any():
        units = [None] if chromosomes is None else [None, chromosomes]
        return np.array([[_with_gaps(snps, panel, maf, unit) for panel in panels] for unit in units])
    used = usable_loci(copies.reshape(2, -1).T, snps.samples, maf, 1.0).reshape(len(typed), -1)
    sums = sum_r2(homozygous, counted, copies, used, np.zeros(typed.shape[-1]) if chromosomes is None else chromosomes)
    loci = used.cumsum(axis=1)[:, panels - 1].T
    pairs = [loci * (loci - 1) // 2]
    if chromosomes is not None:
        counts = [[np.bincount(chromosomes[:panel][is_used[:panel]]) for is_used in used] for panel in panels]
        pairs.append(pairs[0] - np.array([[count @ (count - 1) // 2 for count in row] for row in counts]))
    with np.errstate(invalid="ignore"):
        r2 = sums[:, : len(pairs)].cumsum(axis=2)[..., panels - 1].transpose(1, 2, 0) / pairs
    return sizes_from_complete(r2, snps.samples)


def _with_gaps(snps: Snps, panel: int, maf: float, chromosomes: np.ndarray | None) -> list[float]:
    """Estimates Ne of each draw by the general method, which allows for missing calls."""
    samples = (snps.take(draw).take(slice(panel)) for draw in range(len(snps.typed)))
    return [estimate_ld(tally_snps(sample, maf, chromosomes=chromosomes)).Ne for sample in samples]


def temporal_estimates(
    earlier: np.ndarray, later: np.ndarray, panels: np.ndarray, maf: float, method: Method, time: float, newborns: int
) -> np.ndarray:
    """Estimates Ne by (panel, draw) from two samples' `allele_counts`, by eq. 2 of chapter 5. `time` is C/G."""
    from sweep.models.ne_simulation.kernel.tallies import sum_changes

    if method != "Fs":
        changes = (Change(earlier[..., :panel], later[..., :panel], maf) for panel in panels)
        return np.array([estimate_temporal(change, method, time, newborns).Ne for change in changes])
    numerator, denominator, first, second, used = sum_changes(earlier, later, float(maf), panels)
    with np.errstate(invalid="ignore", divide="ignore"):
        return time / (2 * unbiased_Fs(numerator / denominator, (first + second) / used, second / used, 1 / newborns))
