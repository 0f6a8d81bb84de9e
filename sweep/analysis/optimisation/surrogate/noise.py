"""The variance of a run at each place. A place's few replicates say too little of it, so all places are pooled."""

import numpy as np
from scipy import stats

from sweep.analysis.optimisation.surrogate.observations import Replicates

_KNOTS = np.linspace(0, 1, 7)[1:-1]
_LEAST_SHARE = 1e-3  # of the typical variance, for places whose runs happen to agree
_MOST_FREEDOM = 30  # so that no one place, whose runs may have heavy tails, decides the regression


def run_variances(replicates: Replicates, levels: np.ndarray) -> np.ndarray:
    """Returns each place's variance, from a gamma regression on the place and on the output's level there."""
    freedom = replicates.counts - 1
    variances = replicates.variances
    is_noisy = variances > (1e-9 * replicates.means) ** 2
    if not is_noisy.any():
        return np.zeros(len(variances))
    typical = np.median(variances[is_noisy])
    ratios = np.maximum(variances / typical, _LEAST_SHARE)
    features, prior_sds = _features(replicates.places, levels)
    coefficients = _gamma_regression(features, prior_sds, ratios, np.minimum(freedom, _MOST_FREEDOM) / 2)
    pooled = typical * np.exp(features @ coefficients)
    # With many replicates, a place's variance speaks for itself.
    return (_MOST_FREEDOM * pooled + freedom * variances) / (_MOST_FREEDOM + freedom)


def _features(places: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the regression's columns, and the prior sd of each one's coefficient."""
    ranks = stats.rankdata(levels) / len(levels)
    centred = 2 * places - 1
    groups = [
        (np.ones((len(places), 1)), 5.0),
        (ranks[:, None] - 0.5, 2.0),
        (np.maximum(ranks[:, None] - _KNOTS, 0), 2.0),
        (centred, 0.4),
        (centred**2, 0.4),
    ]
    if levels.min() > 0 or levels.max() < 0:  # noise is often a power of the level
        logarithms = np.log(np.abs(levels))
        groups.append((logarithms[:, None] - np.median(logarithms), 1.5))
    prior_sds = np.concatenate([np.full(columns.shape[1], sd) for columns, sd in groups])
    return np.hstack([columns for columns, _ in groups]), prior_sds


def _gamma_regression(
    features: np.ndarray, prior_sds: np.ndarray, values: np.ndarray, shapes: np.ndarray
) -> np.ndarray:
    """Returns the coefficients of the values' log mean, by Newton's method with bounded steps."""
    precision = np.diag(prior_sds**-2)
    coefficients = np.zeros(features.shape[1])
    for _ in range(40):
        ratios = values * np.exp(-features @ coefficients)
        gradient = features.T @ (shapes * (ratios - 1)) - precision @ coefficients
        step = np.linalg.solve((features.T * shapes * ratios) @ features + precision, gradient)
        largest_change = np.abs(features @ step).max()
        coefficients += step / max(largest_change / 2, 1)
        if largest_change < 0.01:
            break
    return coefficients
