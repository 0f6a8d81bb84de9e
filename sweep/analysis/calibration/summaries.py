"""From the outputs of runs to a few well-scaled numbers that bear on the parameters, with the observation at 0."""

from collections.abc import Sequence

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
    """The runs' values and the observed ones, followed by how much each series scatters about a smooth course.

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
    """Each column by a rising function that tames its tails: with its ties, and with them broken at random.

    A mixture would spend its components on ties, and breaking them loses nothing.
    """
    tied, broken = zip(*(_rescaled(own, seen, rng) for own, seen in zip(values.T, observed, strict=True)), strict=True)
    return np.column_stack(tied), np.column_stack(broken)


def _rescaled(values: np.ndarray, observed: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    count, (_, groups, sizes) = len(values), np.unique(values, return_inverse=True, return_counts=True)
    if sizes.max() > 0.05 * count or not np.isfinite(values).all() or not np.isfinite(observed):
        middles, place = np.cumsum(sizes) - sizes / 2, (np.sum(values < observed) + np.sum(values <= observed)) / 2
        ranks = middles[groups], middles[groups] + sizes[groups] * (rng.random(count) - 0.5), place
        tied, broken, centre = (special.ndtri((own + 0.5) / (count + 1)) for own in ranks)
        return tied - centre, broken - centre
    differences = values - observed
    if min(values.min(), observed) > 0:
        ratios = np.log(values / observed)
        if _lopsidedness(ratios) < _lopsidedness(differences):
            differences = ratios
    return (np.arcsinh(differences / (3 * np.median(np.abs(differences)))),) * 2


def _lopsidedness(values: np.ndarray) -> float:
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    return abs(high + low - 2 * middle) / (high - low)


def informative(summaries: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Which summaries change with the parameters, in level or in spread, or share their noise with one that does."""
    count, columns = summaries.shape
    if columns <= 2:
        return np.ones(columns, bool)
    levels, shares = _normal_scores(summaries), stats.rankdata(scores, axis=0) / (count + 1)
    normal, (first, second) = special.ndtri(shares), np.triu_indices(scores.shape[1])
    waves = [np.cos(np.pi * order * shares) for order in range(1, 9)]
    bases = [normal, np.hstack([normal, normal[:, first] * normal[:, second]]), np.hstack(waves)]
    chances = np.min([_chance_of_fit(own, basis) for own in (levels, np.abs(levels)) for basis in bases], axis=0)
    kept = chances <= max(_CHANCE / 6, chances.min())
    correlations = np.abs(levels.T @ levels[:, kept]) / count
    return kept | (correlations.max(axis=1) > max(0.3, 5 / count**0.5))


def _normal_scores(values: np.ndarray) -> np.ndarray:
    return special.ndtri(stats.rankdata(values, axis=0) / (len(values) + 1))


def _chance_of_fit(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The F test of each column's regression."""
    count, terms = basis.shape
    if count < 2 * terms + 2:
        return np.ones(values.shape[1])
    centred, directions = values - values.mean(axis=0), np.linalg.qr(basis - basis.mean(axis=0))[0]
    explained = np.sum((directions.T @ centred) ** 2, axis=0) / np.sum(centred**2, axis=0)
    return stats.beta.sf(explained, terms / 2, (count - terms - 1) / 2)


def nearness(summaries: np.ndarray, log_weights: np.ndarray, share: float, least: int, most: int) -> np.ndarray:
    """The weights, tapered away from the observation as steeply as leaves this share of their best effective number.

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
    """Ever steeper, with their effective numbers."""
    tapers = log_weights - _RATES[:, None] * distances
    tapers = np.exp(np.maximum(tapers - tapers.max(axis=1, keepdims=True), -50))
    return tapers, np.array([effective_count(own) for own in tapers])


def projected(summaries: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Many summaries as their predictions of each parameter and of its error (Fearnhead and Prangle 2012).

    A run's own prediction is made without it, or the summaries would seem to know more than they do.
    """
    if summaries.shape[1] > _MOST_FEATURES // 2:
        centred = summaries - np.average(summaries, axis=0, weights=weights)
        some = np.flatnonzero(weights)[:1000]
        summaries = summaries @ np.linalg.svd(centred[some], full_matrices=False)[2][: _MOST_FEATURES // 2].T
    centred = summaries - np.average(summaries, axis=0, weights=weights)
    squares = centred**2 - np.average(summaries, axis=0, weights=weights) ** 2
    ridges = [Ridge(summaries, weights), Ridge(np.hstack([summaries, squares]), weights)]

    def best(target: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        return max((ridge.predict(target) for ridge in ridges), key=lambda fit: fit[2])

    means = [best(own) for own in scores.T]
    fits = means + [best(np.abs(errors)) for _, errors, _ in means]
    enough = min(max(0.03, 20 / effective_count(weights)), max(explained for *_, explained in fits))
    return np.column_stack([predictions for predictions, _, explained in fits if explained >= enough])


class Ridge:
    """Weighted ridge regression on features that are 0 at the observation, with the penalty that predicts best."""

    def __init__(self, features: np.ndarray, weights: np.ndarray) -> None:
        self._weights, centre = weights, np.average(features, axis=0, weights=weights)
        scale = np.maximum(np.sqrt(np.average((features - centre) ** 2, axis=0, weights=weights)), 1e-300)
        standard = (features - centre) / scale
        strengths, rotation = np.linalg.eigh((standard.T * weights) @ standard)
        self._features, self._observed = standard @ rotation, -centre / scale @ rotation
        self._damping = 1 / (np.maximum(strengths, 0)[:, None] + weights.sum() * np.geomspace(1e-7, 10, 17))
        self._leverage = weights[:, None] * (self._features**2 @ self._damping)

    def predict(self, target: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Left-out predictions less the observation's, their errors, and the share of the variance they explain."""
        centred = target - np.average(target, weights=self._weights)
        slopes = self._damping * (self._features.T @ (self._weights * centred))[:, None]
        errors = (centred[:, None] - self._features @ slopes) / (1 - self._leverage)
        best = np.argmin(squares := self._weights @ errors**2)
        predictions = centred - errors[:, best] - self._observed @ slopes[:, best]
        return predictions, errors[:, best], 1 - squares[best] / (self._weights @ centred**2)
