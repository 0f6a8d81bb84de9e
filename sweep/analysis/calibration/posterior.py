"""The posterior from the runs so far, on the priors' normal scores, where each prior is a standard normal.

A Gaussian mixture is fitted to the scores and summaries of the runs near the observation, and conditioned on it. Each
run is weighed by the prior over the pooled proposals, so that the runs stand for a sample of the prior.
"""

import numpy as np

from sweep.analysis.calibration import summaries as summarising
from sweep.analysis.calibration.mixtures import Mixture, effective_count, fit_mixtures

_PRIOR_SHARE = 0.1
_WIDENING = 2.0
_FARTHEST_SCORE = 4.0


def least_runs(parameters: int) -> int:
    """Returns the fewest usable runs from which a posterior of so many parameters is fitted."""
    return 20 + 10 * parameters


def fit_posterior(
    scores: np.ndarray,
    values: np.ndarray,
    observed: np.ndarray,
    proposed: np.ndarray,
    rng: np.random.Generator,
    refits: int,
) -> Mixture:
    """Fits the posterior of the scores, given the observed values.

    `values` has no NaN, and `proposed` is the log density of the proposals at the scores. `refits` more mixtures are
    averaged in, which evens out the luck of each.
    """
    parameters = scores.shape[1]
    least = least_runs(parameters)
    log_weights = -np.sum(scores**2, axis=1) / 2 - proposed
    varying = (values != values[0]).any(axis=0)
    if not varying.any():
        return fit_mixtures(scores, np.exp(log_weights - log_weights.max()), rng, 0)[0]
    tied, summaries = summarising.rescaled(values[:, varying], observed[varying], rng)
    kept = summarising.informative(summaries, scores)
    tied, summaries = tied[:, kept], summaries[:, kept]
    is_projected = summaries.shape[1] > parameters + 2
    if is_projected:
        # Predictions need not be of a sample of the prior, so they can learn from more of the runs.
        near = summarising.nearness(tied, np.zeros(len(scores)), 0.4, least, max(1500, 10 * summaries.shape[1]))
        tied = summaries = summarising.projected(summaries, scores, near)
        log_weights += np.log(near + 1e-300)
    weights = summarising.nearness(tied, log_weights, 0.7, least, 300 * parameters if is_projected else 3000)
    joints = fit_mixtures(np.hstack([scores, summaries])[weights > 0], weights[weights > 0], rng, refits)
    parts = [joint.given_zero(parameters, effective_count(weights)) for joint in joints]
    posterior = Mixture.pooled(parts, [1] * len(parts))
    if not is_projected:
        return posterior
    # Projections err more at some data than at others, which few runs cannot resolve: that makes for longer tails.
    tails = min(0.2, 5 * (parameters + summaries.shape[1]) / effective_count(weights))
    return Mixture.pooled([posterior, _widened(posterior, 4)], [1 - tails, tails])


def _widened(mixture: Mixture, factor: float) -> Mixture:
    """Multiplies the variances by `factor`, but in no direction beyond the prior's, unless they are already."""
    variances, axes = np.linalg.eigh(mixture.covariances)
    widened = np.clip(factor * variances, 1e-14, np.clip(variances, 1, 2))
    return Mixture(mixture.weights, mixture.means, (axes * widened[:, None, :]) @ axes.mT)


def next_proposal(posterior: Mixture) -> Mixture:
    """Returns the posterior widened and mixed with some prior, so that a missed mode can yet be found."""
    means = np.clip(posterior.means, -_FARTHEST_SCORE, _FARTHEST_SCORE)
    wide = _widened(Mixture(posterior.weights, means, posterior.covariances), _WIDENING)
    return Mixture.pooled([wide, Mixture.standard(means.shape[1])], [1 - _PRIOR_SHARE, _PRIOR_SHARE])


def weights_of_runs(posterior: Mixture, scores: np.ndarray, proposed: np.ndarray) -> np.ndarray:
    """Returns weights that make the runs a sample of the posterior, and their outputs its predictions."""
    ratios = posterior.log_density(scores) - proposed
    weights = np.exp(ratios - ratios.max())
    weights = np.minimum(weights, weights.mean() * len(weights) ** 0.5)  # Ionides (2008)
    return weights / weights.sum()


def resampled(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws `count` row numbers in proportion to the weights, by systematic resampling, and shuffles them."""
    places = np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count * weights.sum())
    return rng.permutation(np.minimum(places, len(weights) - 1))
