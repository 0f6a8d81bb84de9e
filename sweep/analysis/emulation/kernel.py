"""The covariance Π(1 + s_j·(Matérn 5/2 − 1)) over factors j, and the choice of its shares s_j and lengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

LEAST_NUGGET, MOST_NUGGET = 1e-8, 100.0
_SUBSAMPLE_SIZE = 384
_MOST_SUBSAMPLES = 3
_NOISY = 0.02  # a nugget above this hides enough for more points to be worth their time
# Weak normal priors on the logits of the shares and the logarithms of the lengths: (centre, sd).
_SHARE_PRIOR, _LENGTH_PRIOR = (-1.0, 3.0), (-0.5, 1.2)


def _distances(first: np.ndarray, second: np.ndarray, ordered: bool) -> np.ndarray:
    differences = np.abs(first[:, None] - second)
    return differences if ordered else (differences > 0).astype(float)


def _matern(distances: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the Matérn 5/2 correlation, and the scaled distances and decay that make up its derivative."""
    scaled = distances * (5**0.5 / length)
    decay = np.exp(-scaled)
    return (1 + scaled * (1 + scaled / 3)) * decay, scaled, decay


@dataclass(frozen=True, eq=False)
class Kernel:
    """The covariance between points, as a product of one term for each factor. It is 1 at distance 0."""

    shares: np.ndarray  # from 0, for a factor with no effect, to 1
    lengths: np.ndarray  # of each factor's correlation, on the unit scale
    ordered: Sequence[bool]  # False for choices, which are all at distance 1 from each other

    def along(self, factor: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Returns one factor's term, between each of its values in `first` and each in `second`."""
        correlation = _matern(_distances(first, second, self.ordered[factor]), self.lengths[factor])[0]
        return 1 + self.shares[factor] * (correlation - 1)

    def __call__(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Returns the covariance matrix between two sets of points, each shaped (point, factor)."""
        product = np.ones((len(first), len(second)))
        step = max(1, 2**15 // len(second))  # rows that stay in the processor's cache
        for start in range(0, len(first), step):
            rows = slice(start, start + step)
            for factor in range(len(self.shares)):
                product[rows] *= self.along(factor, first[rows, factor], second[:, factor])
        return product


def fit_kernel(points: np.ndarray, values: np.ndarray, ordered: Sequence[bool]) -> Kernel:
    """Returns the kernel at the mode of its posterior, given one value at each point.

    Only the first points are used, so they should be in random order. The values must not all be equal.
    The search is over one vector: the logits of the shares, the logarithms of the lengths, and that of the nugget.
    """
    factors = points.shape[1]
    values = (values - values.mean()) / values.std()
    guess = np.r_[np.full(factors, -np.log(max(factors / 3, 1))), np.full(factors, -0.7), np.log(0.01)]
    guess = _posterior_mode(guess, [_Subsample(points[:_SUBSAMPLE_SIZE], values[:_SUBSAMPLE_SIZE], ordered)])
    if len(points) > _SUBSAMPLE_SIZE and guess[-1] > np.log(_NOISY * _prior_variance(guess)):
        used = np.arange(min(len(points), _MOST_SUBSAMPLES * _SUBSAMPLE_SIZE))
        parts = np.array_split(used, math.ceil(len(used) / _SUBSAMPLE_SIZE))
        guess = _posterior_mode(guess, [_Subsample(points[rows], values[rows], ordered) for rows in parts])
    return Kernel(special.expit(guess[:factors]), np.exp(guess[factors:-1]), ordered)


def _prior_variance(parameters: np.ndarray) -> float:
    """Returns roughly how much a function with this covariance varies over the unit cube."""
    shares, lengths = np.split(parameters[:-1], 2)
    return float(1 - np.prod(1 - special.expit(shares) * (1 - _matern(np.array(1 / 3), np.exp(lengths))[0])))


class Pairs:
    """The distances between each pair of points along each factor, for fitting a kernel.

    Attributes:
        lower: Picks the pairs out of a matrix, as its lower triangle.
    """

    def __init__(self, points: np.ndarray, ordered: Sequence[bool]) -> None:
        self.lower = np.tri(len(points), k=-1, dtype=bool)
        self._distances = [
            _distances(column, column, is_ordered)[self.lower]
            for column, is_ordered in zip(points.T, ordered, strict=True)
        ]

    def correlations(
        self, shares: np.ndarray, lengths: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        """Returns the kernel of each pair, and for each factor two slopes of its logarithm.

        Times 1 − share, the first is the slope in the share's logit. Times share / 3, the second is in the log length.
        """
        product = np.ones(len(self._distances[0]))
        share_slopes, length_slopes = [], []
        for distances, share, length in zip(self._distances, shares, lengths, strict=True):
            correlation, scaled, decay = _matern(distances, length)
            term = 1 + share * (correlation - 1)
            product *= term
            share_slopes.append((term - 1) / term)
            length_slopes.append(scaled * scaled * (1 + scaled) * decay / term)
        return product, share_slopes, length_slopes


class _Subsample:
    """Some of the points, with their values."""

    def __init__(self, points: np.ndarray, values: np.ndarray, ordered: Sequence[bool]) -> None:
        self._values = values
        self._pairs = Pairs(points, ordered)

    def deviance(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Returns minus the log likelihood at the best overall variance, and its gradient."""
        logits, log_lengths = np.split(parameters[:-1], 2)
        shares = special.expit(logits)
        nugget = np.exp(parameters[-1])
        count = len(self._values)

        product, share_slopes, length_slopes = self._pairs.correlations(shares, np.exp(log_lengths))
        covariance = np.eye(count) * (1 + nugget)
        covariance[self._pairs.lower] = product
        root = linalg.cholesky(covariance, lower=True, check_finite=False)
        weights = linalg.cho_solve((root, True), self._values, check_finite=False)
        variance = max(weights @ self._values / count, 1e-300)

        covariance_gradient = linalg.lapack.dpotri(root, lower=True)[0] - np.outer(weights, weights / variance)
        pairs = covariance_gradient[self._pairs.lower] * product
        gradient = np.r_[
            (1 - shares) * [slopes @ pairs for slopes in share_slopes],
            shares / 3 * [slopes @ pairs for slopes in length_slopes],
            nugget * np.trace(covariance_gradient) / 2,
        ]
        return count / 2 * np.log(variance) + np.log(np.diag(root)).sum(), gradient


def _posterior_mode(start: np.ndarray, parts: list[_Subsample]) -> np.ndarray:
    factors = len(start) // 2
    centre, spread = np.repeat([_SHARE_PRIOR, _LENGTH_PRIOR, (0, np.inf)], [factors, factors, 1], axis=0).T

    def objective(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        scores = (parameters - centre) / spread
        deviances, gradients = zip(*(part.deviance(parameters) for part in parts), strict=True)
        return sum(deviances) + scores @ scores / 2, sum(gradients) + scores / spread

    bounds = [(-16, 8)] * factors + [(-4.5, 3)] * factors + [(np.log(LEAST_NUGGET), np.log(MOST_NUGGET))]
    options = {"maxiter": 60, "ftol": 1e-5}
    return optimize.minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
