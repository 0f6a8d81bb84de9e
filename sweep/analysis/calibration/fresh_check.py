"""Whether a posterior of the general method is as narrow as the model's noise allows.

Runs at an exact posterior's draws miss the data for two reasons: the model's noise, and the spread of the draws. The
second is at most as large as the first, since that noise is what spread them. So the parameters explain at most about
half of the variance of anything that is computed from the outputs. Where they explain much more, some draws reproduce
the data clearly better than others do, and the posterior should have told them apart.
"""

import numpy as np
from scipy import special

from sweep.analysis.calibration.mixtures import effective_count
from sweep.analysis.calibration.outcome import histograms
from sweep.analysis.calibration.summaries import Ridge

_MOST_EXPLAINED = 0.7  # as for a normal posterior that is 1.5 times too wide
_MARGIN = 0.2  # by which a parameter may pass its own limit, which is exact only for a normal posterior
_FRESH_SHARE = 1 / 3
_LEAST_RUNS = 12  # effective ones, among the fresh and among the earlier
_MOST_FEATURES = 150
_MOST_IN_PRODUCTS = 10


def is_too_wide(
    scores: np.ndarray, values: np.ndarray, observed: np.ndarray, weights: np.ndarray, shares: np.ndarray
) -> bool:
    """Tells whether the parameters explain more of the outputs than they could under an exact posterior.

    `weights` make the runs stand for the posterior's draws, and `shares` are those draws as prior quantiles.
    """
    is_fresh = np.arange(len(scores)) >= (1 - _FRESH_SHARE) * len(scores)
    kept = weights > 1e-3 * (weights @ weights) / weights.sum()
    scores = scores[kept]
    values = values[kept]
    weights = weights[kept]
    is_fresh = is_fresh[kept]
    if _jointly_explained(scores, values, observed, weights, is_fresh) > _MOST_EXPLAINED:
        return True
    margin = max(_MARGIN, 2.5 / effective_count(weights) ** 0.5)
    return bool((_explained_of_each(scores, values, weights) > _limits(shares) + margin).any())


def _limits(shares: np.ndarray) -> np.ndarray:
    """Returns the most of each parameter's variance that new data could explain, which is less than the first did.

    If the first left a share v of a normal prior's variance, the second explains (1 − v) / (2 − v) of the rest. Here v
    follows from the information gained, which also counts a posterior with several modes as informed.
    """
    heights = histograms(shares)
    left = np.exp(-2 * special.xlogy(heights, heights.shape[1] * heights).sum(axis=1))
    return (1 - left) / (2 - left)


def _explained_of_each(scores: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns how much of each parameter's variance, or that of its distance from its median, the outputs explain.

    Each run is predicted by a regression that has not seen it.
    """
    levels = _leading(_normal_scores(values, weights), weights, _MOST_FEATURES)
    spreads = _normal_scores(np.abs(levels), weights)
    bounded = np.tanh(_leading(levels, weights, _MOST_IN_PRODUCTS))
    first, second = np.triu_indices(bounded.shape[1], 1)
    features = [levels, spreads, bounded[:, first] * bounded[:, second]]
    ridges = [Ridge(np.hstack(features[:count]), weights) for count in (1, 2, 3)]
    places = _normal_scores(scores, weights)
    distances = _normal_scores(np.abs(places), weights)
    explained = []
    for targets in zip(places.T, distances.T, strict=True):
        explained.append(max(ridge.predict(target).explained for ridge in ridges for target in targets))
    return np.array(explained)


def _leading(features: np.ndarray, weights: np.ndarray, most: int) -> np.ndarray:
    """Returns the features, or if they are more than `most`, their first principal components with unit variance."""
    if features.shape[1] <= most:
        return features
    _, spreads, axes = np.linalg.svd(features * np.sqrt(weights / weights.sum())[:, None], full_matrices=False)
    return features @ axes[:most].T / (spreads[:most] + 1e-6)


def _jointly_explained(
    scores: np.ndarray, values: np.ndarray, observed: np.ndarray, weights: np.ndarray, is_fresh: np.ndarray
) -> float:
    """Returns a lower limit of the most that all parameters explain of anything; NaN if the runs are too few to tell.

    The earlier runs choose what to compute from the outputs, by canonical correlation, and the fresh ones measure it.
    """
    earlier = weights * ~is_fresh
    fresh = weights * is_fresh
    if not earlier.any() or not fresh.any() or min(effective_count(earlier), effective_count(fresh)) < _LEAST_RUNS:
        return np.nan
    with np.errstate(invalid="ignore"):
        misses = _normal_scores(np.nan_to_num(np.abs(values - observed)), weights)
    of_outputs = np.column_stack([_normal_scores(values, weights), misses, misses.mean(axis=1)])
    # Earlier runs lie more widely, and all of them help to find a direction.
    training = np.sqrt(earlier)
    left = _whitened(_curves(scores, weights), training)
    right = _whitened(of_outputs, training)
    left_axes, _, right_axes = np.linalg.svd((left.T * training) @ right, full_matrices=False)
    correlations = []
    for left_axis, right_axis in zip(left_axes.T[:3], right_axes[:3], strict=False):
        covariance = np.cov(left @ left_axis, right @ right_axis, aweights=fresh)
        correlations.append(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1] + 1e-300))
    fisher_z = np.arctanh(np.clip(max(correlations), 0, 1 - 1e-9)) - 1 / np.sqrt(effective_count(fresh) - 3)
    return float(np.tanh(max(fisher_z, 0)) ** 2)


def _normal_scores(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns the normal scores of each column's weighted ranks."""
    columns = []
    for column in values.T:
        groups = np.unique(column, return_inverse=True)[1]
        masses = np.bincount(groups, weights) / weights.sum()
        columns.append(special.ndtri(np.clip(np.cumsum(masses) - masses / 2, 0.002, 0.998))[groups])
    return np.column_stack(columns)


def _curves(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns smooth functions of the parameters: linear, quadratic and cosine terms."""
    standard = scores - np.average(scores, axis=0, weights=weights)
    standard /= np.sqrt(np.average(standard**2, axis=0, weights=weights)) + 1e-300
    first, second = np.triu_indices(scores.shape[1])
    shares = special.ndtr(_normal_scores(scores, weights))
    waves = [np.cos(np.pi * order * shares) for order in range(1, 7)]
    return np.hstack([standard, standard[:, first] * standard[:, second] / 2, *waves])


def _whitened(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Decorrelates features, and shrinks them along directions that so few runs cannot resolve."""
    centred = features - np.average(features, axis=0, weights=weights)
    _, spreads, axes = np.linalg.svd(centred * np.sqrt(weights / weights.sum())[:, None], full_matrices=False)
    spreads, axes = spreads[:_MOST_FEATURES], axes[:_MOST_FEATURES]
    return centred @ axes.T / np.sqrt(spreads**2 + 0.3 * len(spreads) / effective_count(weights))
