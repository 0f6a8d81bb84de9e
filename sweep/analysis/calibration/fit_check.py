"""Whether the calibrated model can give the observation: is it farther from the runs than they are from each other?"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import distance

from sweep.analysis.calibration.mixtures import effective_count

ALARM = 0.005
_LEAST_RUNS, _MOST_RUNS = 60, 500
_NEIGHBOURS = 3
_TAIL = 0.1


@dataclass(frozen=True)
class FitCheck:
    """How well the runs in the posterior reproduce the observation. A chance below `ALARM` is a misfit."""

    chance: float  # that a prediction would be as isolated as the observation
    culprits: list[int]  # the observed values that are out of reach by themselves, worst first


def check_fit(values: np.ndarray, observed: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> FitCheck:
    """Tests whether the observation is more isolated than the runs that have most posterior weight.

    The two are treated alike, so under a good fit the observation is typical of them.
    """
    count = int(np.clip(effective_count(weights), _LEAST_RUNS, _MOST_RUNS))
    chosen = np.argsort(-np.log(weights + 1e-300) - rng.gumbel(size=len(weights)))[:count]
    constant = (values == values[0]).all(axis=0)
    with np.errstate(invalid="ignore"):
        unreachable = constant & ~np.isclose(values[0], observed, rtol=1e-6, atol=0)
    unreachable |= np.isinf(observed) & ~(values == observed).any(axis=0)
    if unreachable.any() or constant.all():
        return FitCheck(float(not unreachable.any()), np.flatnonzero(unreachable).tolist())
    varying = np.flatnonzero(~constant)
    rows = np.vstack([observed, values[chosen]])  # the observation is row 0 from here on
    points = np.column_stack([_standardised(rows[:, column], values[:, column]) for column in varying])
    gaps = np.column_stack([_isolation(coordinate[:, None]) for coordinate in points.T])
    alone = _chance(gaps.max(axis=1))
    together = _chance(_isolation(_whitened(points)))
    worst = np.argsort(-gaps[0])
    culprits = worst[gaps[0, worst] > gaps[1:].max()] if alone < ALARM else worst[:0]
    return FitCheck(min(1.0, 2 * min(alone, together)), varying[culprits].tolist())


def _standardised(values: np.ndarray, of_all_runs: np.ndarray) -> np.ndarray:
    """Centres and scales values, and draws in long tails so that one wild run cannot hide a misfit.

    The scale is at least the smallest step between runs, which matters for counts.
    """
    finite = np.unique(of_all_runs[np.isfinite(of_all_runs)])
    step = np.diff(finite).min() if len(finite) > 1 else 1.0
    values = np.nan_to_num(values, posinf=1e150, neginf=-1e150)
    deviations = values - np.median(values)
    spread = max(np.quantile(np.abs(deviations), 0.68), step)
    return 3 * np.arcsinh(np.clip(deviations / spread, -1e6, 1e6) / 3)


def _whitened(points: np.ndarray) -> np.ndarray:
    """Decorrelates the points, so that a broken relation among the values counts as much as a broken range."""
    left, strengths, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    floor = max((points.shape[1] / len(points)) ** 2, 1e-6) * np.mean(strengths**2) + 1e-300
    return left * strengths / np.sqrt(strengths**2 + floor) * len(points) ** 0.5


def _isolation(points: np.ndarray) -> np.ndarray:
    """Returns each point's mean distance to its nearest neighbours."""
    distances = distance.cdist(points, points)
    return np.partition(distances, _NEIGHBOURS, axis=1)[:, : _NEIGHBOURS + 1].sum(axis=1) / _NEIGHBOURS


def _chance(isolation: np.ndarray) -> float:
    """Returns the share of the runs that are as isolated as the observation, which comes first.

    Beyond nearly all of them, it is extrapolated by an exponential tail.
    """
    observation = isolation[0]
    others = isolation[1:]
    share = float(np.mean(others >= observation))
    if share >= _TAIL / 4:
        return share
    start = np.quantile(others, 1 - _TAIL)
    excess = others[others > start] - start
    scale = max(excess.mean() if len(excess) else 0, 0.1)
    # The scale is itself uncertain, which lengthens the tail.
    return max(share, _TAIL * (1 + (observation - start) / (scale * _TAIL * len(others))) ** (-_TAIL * len(others)))
