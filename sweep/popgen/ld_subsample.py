"""LD from a random part of the pairs of loci, for genomes with too many to use all.

Pairs are drawn as small panels of loci, each anew from all the usable ones. So every pair has the same chance, and the
panels' scatter gives the error exactly. Many small panels are far more precise than one large one of as many pairs.
"""

from math import isqrt

import numpy as np

from sweep.popgen.alleles import count_alleles, number_alleles
from sweep.popgen.intervals import jackknife_variance
from sweep.popgen.ld import Mating, Progress, Tally, estimate_ld, tally_calls, usable_loci

_BATCHES = 50
_LOCI_IN_A_PANEL = 256


def tally_in_batches(
    calls: np.ndarray,
    maf: float,
    max_missing: float,
    chromosomes: np.ndarray | None,
    jackknife: bool,
    progress: Progress,
    fewest: int,
    max_pairs: int,
    rng: np.random.Generator,
) -> list[Tally]:
    """Returns independent tallies of at most `max_pairs` pairs in all; or a single one, if that covers every pair."""
    calls = number_alleles(calls)
    counts = count_alleles(calls, int(calls.max(initial=1)))
    loci = np.flatnonzero(usable_loci(counts, len(calls), maf, max_missing, fewest))
    if len(loci) * (len(loci) - 1) // 2 <= max_pairs:
        return [tally_calls(calls, maf, max_missing, chromosomes, jackknife, progress, fewest)]
    pairs_per_batch = max_pairs // _BATCHES
    panels = -(-pairs_per_batch // (_LOCI_IN_A_PANEL * (_LOCI_IN_A_PANEL - 1) // 2))
    panel_size = (1 + isqrt(1 + 8 * (pairs_per_batch // panels))) // 2
    batches = []
    for batch in range(_BATCHES):
        parts = []
        for _ in range(panels):
            panel = loci[rng.choice(len(loci), panel_size, replace=False)]
            linkage = None if chromosomes is None else chromosomes[panel]
            parts.append(tally_calls(calls.take(panel, axis=1), maf, 1.0, linkage, jackknife, fewest=fewest))
        batches.append(Tally.total(parts, len(loci)))
        progress((batch + 1) / _BATCHES)
    return batches


def subsample_errors(batches: list[Tally], mating: Mating) -> tuple[float, float]:
    """Returns the standard errors of r² − E(r²) and of Ne about what all pairs would give.

    They come from leaving out each batch in turn.
    """
    if len(batches) == 1:
        return 0.0, 0.0
    whole = estimate_ld(Tally.total(batches, 0), mating)
    left_out = [estimate_ld(Tally.total(batches[:n] + batches[n + 1 :], 0), mating) for n in range(len(batches))]
    error = float(np.sqrt(jackknife_variance(np.array([estimate.r2 - estimate.expected_r2 for estimate in left_out]))))
    drift = whole.r2 - whole.expected_r2
    if not drift > error:  # an infinite Ne is within one error
        return error, np.nan if np.isnan(drift) else np.inf
    return error, (whole.size_at(drift - error) - whole.size_at(drift + error)) / 2
