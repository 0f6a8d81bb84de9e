"""Delta and PAWN, which measure how far knowing a factor moves the output's whole distribution. SALib computes both.

Neither changes when a factor or the output is rescaled in order, so SALib is given ranks. That spares its kernel
densities a long tail, and its slices the ties of whole numbers and choices, which it would leave out.
"""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sweep.analysis.sensitivity.estimators import Indices
from sweep.analysis.sensitivity.layout import LEAST_POINTS, Layout
from sweep.analysis.sensitivity.response import Response

_IDLE_FACTORS = 100  # drawn to find a floor
_GRID_POINTS = 200  # at which densities are compared
_MOST_CLASSES = 48

# Takes the factors' ranks, shaped (point, factor), and the output's. Returns indices shaped (index, factor).
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]


def delta(response: Response, layout: Layout, level: float) -> Indices:
    """Returns Borgonovo's (2007) `delta` by the estimator of Plischke et al. (2013), and its floor."""
    return _of_each_cell(_delta, ["delta"], response, layout, level)


def pawn(response: Response, layout: Layout, level: float) -> Indices:
    """Returns the median and the largest Kolmogorov–Smirnov distance (Pianosi and Wagener 2018), and their floors."""
    return _of_each_cell(_pawn, ["PAWN", "PAWN_max"], response, layout, level)


def _of_each_cell(measure: Measure, names: list[str], response: Response, layout: Layout, level: float) -> Indices:
    means = response.mean[..., 0]
    present = ~np.isnan(means)
    estimates = np.full((len(names), len(means), len(layout.factors)), np.nan)
    floors = np.full((len(names), len(means)), np.nan)
    for cell, kept in enumerate(present):
        if kept.sum() < LEAST_POINTS or response.constant[cell]:
            continue
        rng = np.random.default_rng(0)
        columns = [layout.columns[name][layout.rows[kept, 0]] for name in layout.factors]
        factor_ranks = np.column_stack([_untied_ranks(values, rng) for values in columns])
        output = means[cell, kept]
        if measure is _delta:
            # A value that many points share, such as 0, has no density. Spreading them out leaves delta as it is.
            output = _untied_ranks(output, rng)
        _, output_ranks, ties = np.unique(output, return_inverse=True, return_counts=True)
        estimates[:, cell] = measure(factor_ranks, output_ranks)
        floors[:, cell] = _floors(measure, tuple(ties.tolist()), level)

    indices = {}
    for name, estimate, floor in zip(names, estimates, floors, strict=True):
        indices[name] = estimate
        indices[f"{name}_floor"] = floor
    if response.replicated:
        indices["noise_share"] = response.noise_share()
    return indices | {"n": present.sum(axis=1)}


def _untied_ranks(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Returns ranks from 0, with equal values in a random order."""
    shuffled = rng.permutation(len(values))
    ranks = np.empty(len(values), np.intp)
    ranks[shuffled[np.argsort(values[shuffled], kind="stable")]] = np.arange(len(values))
    return ranks


@lru_cache(maxsize=64)
def _floors(measure: Measure, ties: tuple[int, ...], level: float) -> np.ndarray:
    """Returns the values that the share `level` of idle factors stay below. `ties` counts each value of the output."""
    output_ranks = np.repeat(np.arange(len(ties)), ties)
    rng = np.random.default_rng(1)
    idle_ranks = np.column_stack([rng.permutation(len(output_ranks)) for _ in range(_IDLE_FACTORS)])
    return np.quantile(measure(idle_ranks, output_ranks), level, axis=1, method="weibull")


def _delta(factor_ranks: np.ndarray, output_ranks: np.ndarray) -> np.ndarray:
    """Calls SALib's estimator itself. Its `analyze` centres on one bootstrap sample, so differs from call to call."""
    from SALib.analyze.delta import calc_delta
    from scipy.special import ndtri

    count = len(output_ranks)
    scores = ndtri((output_ranks + 0.5) / count)
    grid = np.linspace(scores.min() - 1, scores.max() + 1, _GRID_POINTS)
    classes = min(math.ceil(count ** (1 / 3)), _MOST_CLASSES)
    edges = np.linspace(0, count, classes + 1)
    return np.array([[calc_delta(scores, grid, ranks, edges) for ranks in factor_ranks.T]])


def _pawn(factor_ranks: np.ndarray, output_ranks: np.ndarray) -> np.ndarray:
    from SALib.analyze.pawn import analyze

    count = factor_ranks.shape[1]
    problem = {"num_vars": count, "names": [f"x{number}" for number in range(count)]}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "ks_2samp")  # about its p-values, which PAWN does not use
        result = analyze(problem, factor_ranks, output_ranks)
    return np.array([result["median"], result["maximum"]])
