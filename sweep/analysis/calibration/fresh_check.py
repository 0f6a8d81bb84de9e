"""Whether a posterior of the general method is as narrow as the model's noise allows.

Runs at an exact posterior's draws miss the data for two reasons: the model's noise, and the spread of the draws. The
second is at most as large as the first, since that noise is what spread them. So the parameters explain at most about
half of the variance of anything that is computed from the outputs. Where they explain much more, some draws reproduce
the data clearly better than others do, and the posterior should have told them apart.
"""

import numpy as np
from scipy import special

from sweep.analysis.calibration.mixtures import effective_count

LIMIT = 0.7  # as for a normal posterior that is 1.5 times too wide
_FRESH_SHARE = 1 / 3
_LEAST_RUNS = 12  # effective ones, among the fresh and among the earlier
_MOST_FEATURES = 150


def explained_share(scores: np.ndarray, values: np.ndarray, observed: np.ndarray, weights: np.ndarray) -> float:
    """A lower confidence limit of that share; NaN if the runs are too few to tell.

    The earlier runs choose what to compute from the outputs, by canonical correlation. The last runs, weighted to
    stand for the posterior's draws, measure it.
    """
    is_fresh = np.arange(len(scores)) >= (1 - _FRESH_SHARE) * len(scores)
    kept = weights > 1e-3 * (weights @ weights) / weights.sum()
    scores, values, weights, is_fresh = scores[kept], values[kept], weights[kept], is_fresh[kept]
    earlier, fresh = weights * ~is_fresh, weights * is_fresh
    if not earlier.any() or not fresh.any() or min(effective_count(earlier), effective_count(fresh)) < _LEAST_RUNS:
        return np.nan
    with np.errstate(invalid="ignore"):
        misses = _normal_scores(np.nan_to_num(np.abs(values - observed)), weights)
    of_outputs = np.column_stack([_normal_scores(values, weights), misses, misses.mean(axis=1)])
    # Earlier runs lie more widely, and all of them help to find a direction.
    training = np.sqrt(earlier)
    left, right = _whitened(_curves(scores, weights), training), _whitened(of_outputs, training)
    left_axes, _, right_axes = np.linalg.svd((left.T * training) @ right, full_matrices=False)
    correlations = []
    for left_axis, right_axis in zip(left_axes.T[:3], right_axes[:3], strict=False):
        covariance = np.cov(left @ left_axis, right @ right_axis, aweights=fresh)
        correlations.append(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1] + 1e-300))
    fisher_z = np.arctanh(np.clip(max(correlations), 0, 1 - 1e-9)) - 1 / np.sqrt(effective_count(fresh) - 3)
    return float(np.tanh(max(fisher_z, 0)) ** 2)


def _normal_scores(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of each column's weighted ranks."""
    columns = []
    for column in values.T:
        groups = np.unique(column, return_inverse=True)[1]
        masses = np.bincount(groups, weights) / weights.sum()
        columns.append(special.ndtri(np.clip(np.cumsum(masses) - masses / 2, 0.002, 0.998))[groups])
    return np.column_stack(columns)


def _curves(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Smooth functions of the parameters."""
    standard = scores - np.average(scores, axis=0, weights=weights)
    standard /= np.sqrt(np.average(standard**2, axis=0, weights=weights)) + 1e-300
    first, second = np.triu_indices(scores.shape[1])
    shares = special.ndtr(_normal_scores(scores, weights))
    waves = [np.cos(np.pi * order * shares) for order in range(1, 7)]
    return np.hstack([standard, standard[:, first] * standard[:, second] / 2, *waves])


def _whitened(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Uncorrelated, but shrunk along directions that so few runs cannot resolve."""
    centred = features - np.average(features, axis=0, weights=weights)
    _, spreads, axes = np.linalg.svd(centred * np.sqrt(weights / weights.sum())[:, None], full_matrices=False)
    spreads, axes = spreads[:_MOST_FEATURES], axes[:_MOST_FEATURES]
    return centred @ axes.T / np.sqrt(spreads**2 + 0.3 * len(spreads) / effective_count(weights))
