"""Gaussian mixtures, fitted to weighted points (which scikit-learn's do not take), and conditioned on a value."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_MOST_STEPS = 100
_TOLERANCE = 1e-3  # of the mean log density
_RIDGE = 1e-8  # of the points' variance: a model with no noise puts them on a surface


@dataclass(frozen=True, eq=False)
class Mixture:
    """A weighted sum of multivariate normal densities. Each array has the components along its first axis."""

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    @classmethod
    def standard(cls, dimensions: int) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])

    @classmethod
    def pooled(cls, parts: Sequence["Mixture"], shares: Sequence[float]) -> "Mixture":
        """Joins mixtures into one, in proportion to `shares`."""
        weights = np.concatenate([part.weights * share for part, share in zip(parts, shares, strict=True)])
        means = np.concatenate([part.means for part in parts])
        covariances = np.concatenate([part.covariances for part in parts])
        return cls(weights / weights.sum(), means, covariances)

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each component: the matrix that whitens it, and the log of its weight times its greatest density."""
        roots = np.linalg.cholesky(self.covariances)
        peaks = np.log(self.weights) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        return np.linalg.inv(roots), peaks - self.means.shape[1] / 2 * np.log(2 * np.pi)

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """Returns the log of each component's weight times its density, as (component, point)."""
        whiteners, peaks = self._factors
        scores = whiteners @ (points.T - self.means[:, :, None])
        return peaks[:, None] - np.einsum("kdn,kdn->kn", scores, scores) / 2

    def log_density(self, points: np.ndarray) -> np.ndarray:
        chunks = np.array_split(points, points.size * len(self.weights) // 2**19 + 1)
        return np.concatenate([_normalised(self.log_parts(chunk))[1] for chunk in chunks])

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.normal(size=(count, self.means.shape[1]))
        for number, root in enumerate(np.linalg.cholesky(self.covariances)):
            points[chosen == number] = self.means[number] + points[chosen == number] @ root.T
        return points

    def given_zero(self, kept: int, points: float) -> "Mixture":
        """Returns the distribution of the first `kept` dimensions, given that the others are 0.

        It is widened for having been fitted to only so many `points`.
        """
        marginal = Mixture(self.weights, self.means[:, kept:], self.covariances[:, kept:, kept:])
        count = marginal.means.shape[1]
        weights = _normalised(marginal.log_parts(np.zeros((1, count))))[0][:, 0]
        slopes = np.linalg.solve(marginal.covariances, self.covariances[:, kept:, :kept]).mT
        means = self.means[:, :kept] - (slopes @ marginal.means[:, :, None])[..., 0]
        covariances = self.covariances[:, :kept, :kept] - slopes @ self.covariances[:, kept:, :kept]
        # As for the prediction interval of a regression within each component.
        members = np.maximum(points * self.weights, count + 4)
        distances = np.sum(
            marginal.means * np.linalg.solve(marginal.covariances, marginal.means[:, :, None])[..., 0], axis=1
        )
        widening = (members + 1 + distances) / (members - count - 3)
        used = weights > 1e-4
        covariances = (covariances + covariances.mT) / 2 * widening[:, None, None]
        return Mixture(weights[used] / weights[used].sum(), means[used], covariances[used])


def _normalised(log_parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each component's share of each point, and the log of the components' sum."""
    top = log_parts.max(axis=0)
    parts = np.exp(np.maximum(log_parts - top, -50))
    total = parts.sum(axis=0)
    return parts / total, top + np.log(total)


def effective_count(weights: np.ndarray) -> float:
    """Returns Kish's effective sample size: how many equal weights would give as precise a mean."""
    return float(weights.sum() ** 2 / (weights @ weights))


def fit_mixtures(points: np.ndarray, weights: np.ndarray, rng: np.random.Generator, more: int) -> list[Mixture]:
    """Fits a mixture of the best size by AIC, corrected for small samples.

    Unless one component is best, `more` mixtures follow, of that size and the next in turn, from other starts.
    """
    fitter = _Fitter(points, weights)
    sizes = [size for size in SIZES if size == 1 or size * fitter.parameters_each <= fitter.count / 1.5]
    # All are tried, since the criterion may rise before it falls.
    fits = [fitter.fit(size, rng) for size in sizes]
    best = int(np.argmin([criterion for _, criterion in fits]))
    mixtures = [fits[best][0]]
    if best > 0:
        for number in range(more):
            size = sizes[min(best + number % 2, len(sizes) - 1)]
            mixtures.append(fitter.fit(size, rng)[0])
    return [fitter.unscaled(mixture) for mixture in mixtures]


def fit_mixture(points: np.ndarray, size: int, rng: np.random.Generator) -> Mixture:
    """Fits a mixture of at most `size` components to equally weighted points."""
    fitter = _Fitter(points, np.ones(len(points)))
    return fitter.unscaled(fitter.fit(size, rng)[0])


class _Fitter:
    """Expectation–maximisation. With the products of the coordinates at hand, each step is two matrix products."""

    def __init__(self, points: np.ndarray, weights: np.ndarray) -> None:
        self.count = effective_count(weights)
        self._weights = weights * (self.count / weights.sum())
        self._centre = np.average(points, axis=0, weights=weights)
        self._scale = np.maximum(np.sqrt(np.average((points - self._centre) ** 2, axis=0, weights=weights)), 1e-12)
        standard = (points - self._centre) / self._scale
        first, second = np.triu_indices(standard.shape[1])
        self._points = standard
        self._pairs = first, second
        self._terms = np.column_stack([np.ones(len(standard)), standard, standard[:, first] * standard[:, second]])
        self.parameters_each = self._terms.shape[1]

    def unscaled(self, mixture: Mixture) -> Mixture:
        covariances = mixture.covariances * np.outer(self._scale, self._scale)
        return Mixture(mixture.weights, self._centre + mixture.means * self._scale, covariances)

    def fit(self, size: int, rng: np.random.Generator) -> tuple[Mixture, float]:
        """Returns a mixture of the standardised points, and half its corrected AIC up to a constant."""
        shares = self._start(size, rng)
        last = -np.inf
        for _ in range(_MOST_STEPS):
            mixture = self._maximise(shares)
            shares, densities = _normalised(self._coefficients(mixture) @ self._terms.T)
            likelihood = float(densities @ self._weights)
            if abs(likelihood - last) < _TOLERANCE * self.count:
                break
            last = likelihood
        free = len(mixture.weights) * self.parameters_each
        return mixture, free * self.count / max(self.count - free - 1, 1) - likelihood

    def _start(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Assigns each point to the nearest of some that lie far apart (Arthur and Vassilvitskii 2007)."""
        distances = []
        nearest = np.ones(len(self._points))
        for number in range(size):
            chances = self._weights * nearest + 1e-300
            seed = self._points[rng.choice(len(chances), p=chances / chances.sum())]
            distances.append(np.sum((self._points - seed) ** 2, axis=1))
            nearest = np.minimum(nearest, distances[-1]) if number else distances[-1]
        return (np.argmin(distances, axis=0) == np.arange(size)[:, None]).astype(float)

    def _maximise(self, shares: np.ndarray) -> Mixture:
        dimensions = self._points.shape[1]
        sums = (shares * self._weights) @ self._terms
        # A component that rests on a few points, however heavy, would collapse onto them.
        resting_on = sums[:, 0] ** 2 / (shares @ self._weights**2 + 1e-300)
        sums = sums[resting_on >= min(2 * dimensions + 2, resting_on.max())]
        members = sums[:, 0]
        means = sums[:, 1 : 1 + dimensions] / sums[:, :1]
        covariances = np.empty((len(sums), dimensions, dimensions))
        first, second = self._pairs
        covariances[:, first, second] = covariances[:, second, first] = sums[:, 1 + dimensions :] / sums[:, :1]
        covariances -= means[:, :, None] * means[:, None, :]
        typical = np.average(covariances, axis=0, weights=members)
        covariances += 0.02 * typical / members[:, None, None] + _RIDGE * np.eye(dimensions)
        return Mixture(members / members.sum(), means, covariances)

    def _coefficients(self, mixture: Mixture) -> np.ndarray:
        """Returns each component's log density as coefficients of the terms, up to a constant."""
        first, second = self._pairs
        precisions = np.linalg.inv(mixture.covariances)
        linear = (precisions @ mixture.means[:, :, None])[..., 0]
        spread = np.linalg.slogdet(mixture.covariances)[1] + np.sum(linear * mixture.means, axis=1)
        squares = -precisions[:, first, second] * np.where(first == second, 0.5, 1)
        return np.column_stack([np.log(mixture.weights) - spread / 2, linear, squares])
