"""Checks that points of unknown origin are spread as a sample for indices must be."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweep.analysis.sensitivity.layout import Layout

_LEAST_POINTS_A_FACTOR = 10
_NOTABLE_CORRELATION = 0.3


def coverage_notes(layout: Layout) -> Iterator[str]:
    """Yields a warning for each way in which the points are not independent draws from all of the factors' space."""
    names = layout.factors
    ranks = np.column_stack([np.unique(layout.columns[name], return_inverse=True)[1] for name in names])
    points, factors = ranks.shape
    if points < _LEAST_POINTS_A_FACTOR * factors:
        yield f"{points:,} points are few for {factors} factors: indices need {_LEAST_POINTS_A_FACTOR} or more for each"
    if factors < 2:
        return
    if _changes_one_at_a_time(ranks):
        yield (
            "the runs change one parameter at a time from a baseline, so indices and emulators would say nothing of "
            "the rest of the space: run a sample in which all vary at once"
        )
    elif _share_with_a_twin(ranks) > _share_with_a_twin(np.random.default_rng(0).permuted(ranks, axis=0)) + 0.25:
        yield (
            "many points differ from another in one parameter only, as in a Morris or Sobol design, so they are not "
            "independent: floors and intervals are too small, and Q² too high"
        )
    if pair := _most_correlated_pair(ranks):
        yield (
            f"{names[pair[0]]} and {names[pair[1]]} vary together: delta and PAWN credit each with the other's effect, "
            "and PRCC gives only what each adds"
        )


def _changes_one_at_a_time(ranks: np.ndarray) -> bool:
    baseline = [np.bincount(column).argmax() for column in ranks.T]
    return bool(np.mean((ranks != baseline).sum(axis=1) <= 1) > 0.9)


def _share_with_a_twin(ranks: np.ndarray) -> float:
    """Returns the share of the points that equal another one in all factors, or all but one."""
    points = pd.DataFrame(ranks)
    has_twin = np.zeros(len(points), bool)
    for factor in points.columns:
        has_twin |= points.drop(columns=factor).duplicated(keep=False).to_numpy()
    return float(has_twin.mean())


def _most_correlated_pair(ranks: np.ndarray) -> tuple[int, int] | None:
    """Returns the two factors whose ranks are most correlated, if that is notable and beyond chance."""
    with np.errstate(all="ignore"):
        correlations = np.nan_to_num(np.abs(np.triu(np.corrcoef(ranks.T), 1)))
    if correlations.max() < max(_NOTABLE_CORRELATION, 4 / np.sqrt(len(ranks))):
        return None
    first, second = np.unravel_index(correlations.argmax(), correlations.shape)
    return int(first), int(second)
