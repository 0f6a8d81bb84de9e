"""From the outputs of runs to a few well-scaled numbers that bear on the parameters, with the observation at 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from sweep.analysis.calibration.mixtures import effective_count

_WIDEST = 0.6  # of the runs, by their effective number under a taper
_RATES = np.r_[0, np.geomspace(1e-3, 100, 41)]
_CHANCE = 1e-3  # of keeping a summary that has nothing to do with the parameters
_MOST_FEATURES = 600


def with_scatter(
    values: np.ndarray, observed: np.ndarray, series: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the runs' values and the observed ones, each followed by how much its series scatter about a trend.

    No single value tells the size of the noise, and a regression on all of them hardly finds it.
    """
    rows = np.vstack([observed, values])
    scatters = []
    for columns in series:
        raw = rows[:, columns]
        if not np.isfinite(raw).all():
            continue
        scales = [raw]
        if (raw > 0).all():
            scales.append(np.log(raw))
        elif (raw >= 0).all():
            scales.append(np.log(raw + raw[raw > 0].min(initial=1)))
        for scaled in scales:
            scatters.append(np.sqrt(np.mean(np.diff(scaled, 2, axis=1) ** 2, axis=1)))
    rows = np.column_stack([rows, *scatters])
    return rows[1:], rows[0]


def rescaled(values: np.ndarray, observed: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Transforms each column by a rising function that tames its tails and puts the observation at 0.

    Returns the columns with their ties, and with the ties broken at random. A mixture would spend its components on
    ties, and breaking them loses nothing.
    """
    pairs = [_rescaled(column, seen, rng) for column, seen in zip(values.T, observed, strict=True)]
    tied, broken = zip(*pairs, strict=True)
    return np.column_stack(tied), np.column_stack(broken)


def _rescaled(values: np.ndarray, observed: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Transforms one column: by ranks if it has many ties or an infinity, and else by differences or log ratios."""
    count = len(values)
    _, groups, sizes = np.unique(values, return_inverse=True, return_counts=True)
    if sizes.max() > 0.05 * count or not np.isfinite(values).all() or not np.isfinite(observed):
        tied_ranks = (np.cumsum(sizes) - sizes / 2)[groups]
        broken_ranks = tied_ranks + sizes[groups] * (rng.random(count) - 0.5)
        observed_rank = (np.sum(values < observed) + np.sum(values <= observed)) / 2
        tied, broken, centre = (
            special.ndtri((ranks + 0.5) / (count + 1)) for ranks in (tied_ranks, broken_ranks, observed_rank)
        )
        return tied - centre, broken - centre
    differences = values - observed
    if min(values.min(), observed) > 0:
        ratios = np.log(values / observed)
        if _quantile_skewness(ratios) < _quantile_skewness(differences):
            differences = ratios
    tamed = np.arcsinh(differences / (3 * np.median(np.abs(differences))))
    return tamed, tamed


def _quantile_skewness(values: np.ndarray) -> float:
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    return abs(high + low - 2 * middle) / (high - low)


def informative(summaries: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Marks summaries that change with the parameters, in level or spread, or share noise with one that does."""
    count, columns = summaries.shape
    if columns <= 2:
        return np.ones(columns, bool)
    levels = _normal_scores(summaries)
    shares = stats.rankdata(scores, axis=0) / (count + 1)
    normal = special.ndtri(shares)
    first, second = np.triu_indices(scores.shape[1])
    waves = [np.cos(np.pi * order * shares) for order in range(1, 9)]
    bases = [normal, np.hstack([normal, normal[:, first] * normal[:, second]]), np.hstack(waves)]
    chances = np.min([_chance_of_fit(target, basis) for target in (levels, np.abs(levels)) for basis in bases], axis=0)
    kept = chances <= max(_CHANCE / 6, chances.min())
    correlations = np.abs(levels.T @ levels[:, kept]) / count
    return kept | (correlations.max(axis=1) > max(0.3, 5 / count**0.5))


def _normal_scores(values: np.ndarray) -> np.ndarray:
    return special.ndtri(stats.rankdata(values, axis=0) / (len(values) + 1))


def _chance_of_fit(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Returns the p-value of the F test of each column's regression on the basis."""
    count, terms = basis.shape
    if count < 2 * terms + 2:
        return np.ones(values.shape[1])
    centred = values - values.mean(axis=0)
    directions = np.linalg.qr(basis - basis.mean(axis=0))[0]
    explained = np.sum((directions.T @ centred) ** 2, axis=0) / np.sum(centred**2, axis=0)
    return stats.beta.sf(explained, terms / 2, (count - terms - 1) / 2)


def nearness(summaries: np.ndarray, log_weights: np.ndarray, share: float, least: int, most: int) -> np.ndarray:
    """Returns the runs' weights, tapered away from the observation.

    The taper is as steep as leaves this `share` of their best effective number, kept between `least` and `most`.
    Each summary is scaled by its spread among the runs that count.
    """
    weights = np.ones(len(summaries))
    for _ in range(3):
        centre = np.average(summaries, axis=0, weights=weights)
        variances = np.average((summaries - centre) ** 2, axis=0, weights=weights)
        distances = np.sum(summaries**2 / np.maximum(variances, 1e-4 * summaries.var(axis=0) + 1e-300), axis=1)
        tapers, counts = _tapers(log_weights, distances)
        # A gentle taper counts the most, as it lets in the prior's heavy runs; but they would drown the near ones.
        is_steep = _tapers(np.zeros(len(weights)), distances)[1] <= max(_WIDEST * len(weights), 2 * least)
        counts[: is_steep.argmax()] = 0
        wanted = min(max(min(counts.max() * share, most), least), counts.max())
        weights = tapers[np.flatnonzero(counts >= wanted)[-1]]
    return np.where(weights > 0.02 * (weights @ weights) / weights.sum(), weights, 0)


def _tapers(log_weights: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the weights under ever steeper tapers, and the effective number of runs under each."""
    tapers = log_weights - _RATES[:, None] * distances
    tapers = np.exp(np.maximum(tapers - tapers.max(axis=1, keepdims=True), -50))
    return tapers, np.array([effective_count(taper) for taper in tapers])


def projected(summaries: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Reduces many summaries to their predictions of each parameter and of its error (Fearnhead and Prangle 2012).

    A run's own prediction is made without it, or the summaries would seem to know more than they do.
    """
    if summaries.shape[1] > _MOST_FEATURES // 2:
        centred = summaries - np.average(summaries, axis=0, weights=weights)
        some = np.flatnonzero(weights)[:1000]
        summaries = summaries @ np.linalg.svd(centred[some], full_matrices=False)[2][: _MOST_FEATURES // 2].T
    centred = summaries - np.average(summaries, axis=0, weights=weights)
    squares = centred**2 - np.average(summaries, axis=0, weights=weights) ** 2
    ridges = [Ridge(summaries, weights), Ridge(np.hstack([summaries, squares]), weights)]

    def best(target: np.ndarray) -> RidgeFit:
        return max((ridge.predict(target) for ridge in ridges), key=lambda fit: fit.explained)

    means = [best(parameter) for parameter in scores.T]
    fits = means + [best(np.abs(mean.errors)) for mean in means]
    enough = min(max(0.03, 20 / effective_count(weights)), max(fit.explained for fit in fits))
    return np.column_stack([fit.predictions for fit in fits if fit.explained >= enough])


class RidgeFit(NamedTuple):
    """How well a regression predicts each run when that run is left out."""

    predictions: np.ndarray  # less the prediction at the observation
    errors: np.ndarray
    explained: float  # the share of the variance


class Ridge:
    """Weighted ridge regression on features that are 0 at the observation, with the penalty that predicts best."""

    def __init__(self, features: np.ndarray, weights: np.ndarray) -> None:
        self._weights = weights
        centre = np.average(features, axis=0, weights=weights)
        scale = np.maximum(np.sqrt(np.average((features - centre) ** 2, axis=0, weights=weights)), 1e-300)
        standard = (features - centre) / scale
        strengths, rotation = np.linalg.eigh((standard.T * weights) @ standard)
        self._features = standard @ rotation
        self._observed = -centre / scale @ rotation
        self._damping = 1 / (np.maximum(strengths, 0)[:, None] + weights.sum() * np.geomspace(1e-7, 10, 17))
        self._leverage = weights[:, None] * (self._features**2 @ self._damping)

    def predict(self, target: np.ndarray) -> RidgeFit:
        """Regresses the target on the features, with the penalty whose leave-one-out errors are smallest."""
        centred = target - np.average(target, weights=self._weights)
        slopes = self._damping * (self._features.T @ (self._weights * centred))[:, None]
        errors = (centred[:, None] - self._features @ slopes) / (1 - self._leverage)
        squares = self._weights @ errors**2
        best = np.argmin(squares)
        predictions = centred - errors[:, best] - self._observed @ slopes[:, best]
        return RidgeFit(predictions, errors[:, best], 1 - squares[best] / (self._weights @ centred**2))
