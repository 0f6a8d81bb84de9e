"""Markov chains on a density that is cheap to evaluate, all moved at once.

Half of the walkers are hot: they sample a flattened density, which explores the tails, and trade places with the cold
ones. Moves alternate between differential evolution (ter Braak and Vrugt 2008) and steps within one component of a
Gaussian mixture, which follow a curved ridge.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from sweep.analysis.calibration.likelihood.interpolation import Frame
from sweep.analysis.calibration.mixtures import Mixture, fit_mixture

COLD = 128  # walkers, and as many hot ones
_COMPONENTS = 10
_STEPS_A_RECORD = 4
_STEP_SIZES = np.array([0.2, 0.6, 0.9, 1.0])  # 1 is a draw from the whole mixture
_EVIDENCE_DRAWS = 3000

LogDensity = Callable[[np.ndarray], np.ndarray]


class Cloud:
    """A Gaussian mixture that roughly follows some points."""

    def __init__(self, points: np.ndarray, rng: np.random.Generator) -> None:
        self.points = points
        self.frame = Frame(points, np.zeros(points.shape[1]))
        fitted = fit_mixture(self.frame.whiten(points), _COMPONENTS, rng)
        # The wide copy keeps every tail within reach.
        wide = Mixture(fitted.weights, fitted.means, 3 * fitted.covariances)
        self._mixture = Mixture.pooled([fitted, wide], [0.9, 0.1])
        self._roots = np.linalg.cholesky(self._mixture.covariances)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return self._mixture.log_density(self.frame.whiten(points)) - np.log(self.frame.spreads).sum()

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.frame.restore(self._mixture.draw(count, rng))

    def step_from(self, points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Proposes a move within each point's component, or to a new draw, with its log Hastings ratio."""
        whitened = self.frame.whiten(points)
        count = len(points)
        log_parts = self._mixture.log_parts(whitened)
        top = log_parts.max(axis=0)
        cumulative = np.cumsum(np.exp(np.maximum(log_parts - top, -50)), axis=0)
        chosen = np.sum(cumulative < rng.random(count) * cumulative[-1], axis=0)
        sizes = _STEP_SIZES[rng.integers(len(_STEP_SIZES), size=(count, 1))]
        anew = sizes[:, 0] == 1
        chosen[anew] = rng.choice(len(log_parts), anew.sum(), p=self._mixture.weights)
        noise = (self._roots[chosen] @ rng.normal(size=(*points.shape, 1)))[..., 0]
        means = self._mixture.means[chosen]
        moved = means + np.sqrt(1 - sizes**2) * (whitened - means) + sizes * noise
        return self.frame.restore(moved), top + np.log(cumulative[-1]) - self._mixture.log_density(moved)

    def log_integral(self, log_density: LogDensity, rng: np.random.Generator) -> float:
        """Returns the log integral of a density that this cloud covers, by importance sampling."""
        points = self.draw(_EVIDENCE_DRAWS, rng)
        values = np.concatenate([log_density(part) for part in np.array_split(points, 12)])
        return float(special.logsumexp(values - self.log_density(points)) - np.log(len(points)))


def walk(
    log_density: LogDensity, walkers: np.ndarray, cloud: Cloud, records: int, rng: np.random.Generator
) -> np.ndarray:
    """Returns the walkers' places after every few steps, as (record, walker, parameter). The first `COLD` are cold."""
    count, dimensions = walkers.shape
    inverse_temperature = np.where(np.arange(count) < COLD, 1, 1 / (1.5 + 2 / dimensions**0.5))
    densities = log_density(walkers)
    walkers = walkers.copy()
    places = []
    for step in range(records * _STEPS_A_RECORD):
        if step % 3:
            proposed, correction = cloud.step_from(walkers, rng)
        else:
            first, second = cloud.points[rng.integers(len(cloud.points), size=(2, count))]
            sizes = np.exp(rng.uniform(np.log(0.02), np.log(1.2), (count, 1)))
            proposed = walkers + sizes * (first - second)
            correction = np.zeros(count)
        proposed_densities = log_density(proposed)
        with np.errstate(invalid="ignore"):
            accepted = (
                -rng.exponential(size=count) < inverse_temperature * (proposed_densities - densities) + correction
            )
            walkers[accepted] = proposed[accepted]
            densities[accepted] = proposed_densities[accepted]
            cold = np.arange(COLD)
            hot = COLD + rng.permutation(COLD)
            traded = -rng.exponential(size=COLD) < (1 - inverse_temperature[-1]) * (densities[hot] - densities[cold])
        leaving = np.r_[cold[traded], hot[traded]]
        arriving = np.r_[hot[traded], cold[traded]]
        walkers[leaving] = walkers[arriving]
        densities[leaving] = densities[arriving]
        if (step + 1) % _STEPS_A_RECORD == 0:
            places.append(walkers.copy())
    return np.array(places)


def without_stragglers(log_density: LogDensity, walkers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Returns the walkers, with any that are stuck far below the others moved to where others are."""
    densities = log_density(walkers)
    sound = densities > np.sort(densities)[-len(walkers) // 8] - 20 - 3 * walkers.shape[1]
    if not sound.any():
        return walkers
    return np.where(sound[:, None], walkers, walkers[rng.choice(np.flatnonzero(sound), len(walkers))])
