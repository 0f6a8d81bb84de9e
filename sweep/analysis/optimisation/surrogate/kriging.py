"""Stochastic kriging (Ankenman, Nelson and Staum 2010): a Gaussian process on values whose noise differs.

The covariance is the emulator's kernel plus a linear and a quadratic trend. The trend lets runs far from an optimum
tell where it lies, even along a ridge that follows no axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from sweep.analysis.emulation.kernel import Kernel, Pairs

_LEVEL_VARIANCE = 4.0  # of the constant term, in units of `Targets.scale`
_JITTER = 1e-11
_MOST_FITTED = 220  # places that choose the hyperparameters
# Normal priors, and bounds, as (centre, sd, least, most). Shares are on the logit scale, and the others in logarithms.
_SHARE = (1.0, 2.5, -9.0, 7.0)
_LENGTH = (0.2, 1.0, -3.5, 2.5)
_VARIANCES = (
    (0.0, 2.5, -14.0, 7.0),  # the kernel
    (-1.0, 3.0, -14.0, 8.0),  # the linear trend
    (-1.0, 3.0, -14.0, 8.0),  # the quadratic trend
    (-10.0, 5.0, -23.0, 1.0),  # roughness at every place
    (-7.0, 4.0, -16.0, -2.0),  # roughness in proportion to `Targets.remoteness`
)


@dataclass(frozen=True, eq=False)
class Targets:
    """What a process is fitted to: a value at each place, with the variance of its noise."""

    places: np.ndarray
    values: np.ndarray
    noise: np.ndarray
    # How far each value is from those of interest. The process may follow remote values loosely, so that a cliff or
    # a steep wall does not spoil it near the optimum.
    remoteness: np.ndarray
    centre: float
    scale: float

    def standardised(self, rows: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the values, the noise and the squared remoteness of these rows, in units of `scale`."""
        values = (self.values[rows] - self.centre) / self.scale
        return values, self.noise[rows] / self.scale**2, (self.remoteness[rows] / self.scale) ** 2


class Covariance:
    """The prior covariance for one vector of hyperparameters: the shares, the lengths and then `_VARIANCES`."""

    def __init__(self, hyperparameters: np.ndarray, ordered: np.ndarray) -> None:
        count = len(ordered)
        self.hyperparameters = hyperparameters
        self.ordered = ordered
        shares = special.expit(hyperparameters[:count])
        self.kernel = Kernel(shares, np.exp(hyperparameters[count : 2 * count]), ordered.tolist())
        self.amplitude, self.linear, self.quadratic, self.nugget, self.looseness = np.exp(hyperparameters[2 * count :])

    @classmethod
    def initial(cls, ordered: np.ndarray) -> "Covariance":
        return cls(_priors(len(ordered))[0], ordered)

    def centred(self, places: np.ndarray) -> np.ndarray:
        """Returns the coordinates of the trend, whose squares sum to about 1."""
        return (places[:, self.ordered] - 0.5) * np.sqrt(12 / max(self.ordered.sum(), 1))

    def trend(self, products: np.ndarray) -> np.ndarray:
        """Returns the trend's covariance, given inner products of `centred` places."""
        return _LEVEL_VARIANCE + products * (self.linear + self.quadratic * products)

    def __call__(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self.amplitude * self.kernel(first, second) + self.trend(self.centred(first) @ self.centred(second).T)

    def variances(self, places: np.ndarray) -> np.ndarray:
        return self.amplitude + self.trend(np.sum(self.centred(places) ** 2, axis=1))

    def roughness(self, squared_remoteness: np.ndarray) -> np.ndarray:
        """Returns the variance that each value has beyond its noise."""
        jitter = _JITTER * (_LEVEL_VARIANCE + self.amplitude + self.linear + 9 * self.quadratic)
        return jitter + self.nugget + self.looseness * squared_remoteness


class Kriging:
    """A Gaussian process conditioned on targets.

    Attributes:
        fitted: The predicted mean at the targets' places.
    """

    def __init__(self, covariance: Covariance, targets: Targets, prior: np.ndarray | None = None) -> None:
        """Conditions on the targets. `prior` is the covariance among their places, if that is at hand."""
        self.covariance = covariance
        self.targets = targets
        if prior is None:
            prior = covariance(targets.places, targets.places)
        values, noise, remoteness = targets.standardised(slice(None))
        self._root = _cholesky(prior + np.diag(noise + covariance.roughness(remoteness)))
        self._weights = linalg.cho_solve((self._root, True), values, check_finite=False)
        self.fitted = targets.centre + targets.scale * (prior @ self._weights)

    def mean(self, places: np.ndarray) -> np.ndarray:
        return self._mean(self.covariance(places, self.targets.places))

    def mean_and_error(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the predicted mean and its standard error."""
        cross = self.covariance(places, self.targets.places)
        explained = np.sum(self._whitened(cross) ** 2, axis=0)
        variances = np.maximum(self.covariance.variances(places) - explained, 0)
        return self._mean(cross), self.targets.scale * np.sqrt(variances)

    def draws(self, places: np.ndarray, count: int, rng: np.random.Generator, spread: float) -> np.ndarray:
        """Returns joint draws as (place, draw), with their distances from the mean multiplied by `spread`."""
        cross = self.covariance(places, self.targets.places)
        whitened = self._whitened(cross)
        posterior = self.covariance(places, places) - whitened.T @ whitened
        posterior += np.diag(_JITTER * self.covariance.variances(places))
        deviations = _cholesky(posterior) @ rng.standard_normal((len(places), count))
        return self._mean(cross)[:, None] + spread * self.targets.scale * deviations

    def _mean(self, cross: np.ndarray) -> np.ndarray:
        return self.targets.centre + self.targets.scale * (cross @ self._weights)

    def _whitened(self, cross: np.ndarray) -> np.ndarray:
        return linalg.solve_triangular(self._root, cross.T, lower=True, check_finite=False)


def fit_covariance(start: Covariance, targets: Targets, steps: int) -> Covariance:
    """Returns the covariance after so many steps from `start` towards the mode of its posterior."""
    count = len(targets.values)
    rows = np.linspace(0, count - 1, min(count, _MOST_FITTED)).round().astype(int)
    likelihood = _Likelihood(start, targets, rows)
    centres, spreads, least, most = _priors(len(start.ordered))

    def objective(hyperparameters: np.ndarray) -> tuple[float, np.ndarray]:
        deviance, gradient = likelihood.deviance(Covariance(hyperparameters, start.ordered))
        scores = (hyperparameters - centres) / spreads
        return deviance + scores @ scores / 2, gradient + scores / spreads

    options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-4}
    bounds = optimize.Bounds(least, most)
    result = optimize.minimize(
        objective, start.hyperparameters, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return Covariance(result.x, start.ordered)


class _Likelihood:
    """The marginal likelihood of some of the targets."""

    def __init__(self, start: Covariance, targets: Targets, rows: np.ndarray) -> None:
        places = targets.places[rows]
        self._pairs = Pairs(places, start.ordered.tolist())
        self._products = start.centred(places) @ start.centred(places).T
        self._values, self._noise, self._remoteness = targets.standardised(rows)

    def deviance(self, covariance: Covariance) -> tuple[float, np.ndarray]:
        """Returns minus the log likelihood, and its gradient in the hyperparameters."""
        lower = self._pairs.lower
        shares = covariance.kernel.shares
        correlations, share_slopes, length_slopes = self._pairs.correlations(shares, covariance.kernel.lengths)
        matrix = covariance.trend(self._products)
        matrix[lower] += covariance.amplitude * correlations
        matrix += np.diag(covariance.amplitude + self._noise + covariance.roughness(self._remoteness))
        root = _cholesky(matrix)
        weights = linalg.cho_solve((root, True), self._values, check_finite=False)

        # Twice the deviance's gradient in the matrix. Only its diagonal and lower triangle are filled in.
        slopes = linalg.lapack.dpotri(root, lower=True)[0] - np.outer(weights, weights)
        on_diagonal, below = np.diag(slopes), slopes[lower]
        squares, products = np.diag(self._products), self._products[lower]
        pairs = covariance.amplitude * below * correlations
        gradient = np.r_[
            (1 - shares) * [slope @ pairs for slope in share_slopes],
            shares / 3 * [slope @ pairs for slope in length_slopes],
            pairs.sum() + covariance.amplitude * on_diagonal.sum() / 2,
            covariance.linear * (below @ products + on_diagonal @ squares / 2),
            covariance.quadratic * (below @ products**2 + on_diagonal @ squares**2 / 2),
            covariance.nugget * on_diagonal.sum() / 2,
            covariance.looseness * (on_diagonal @ self._remoteness) / 2,
        ]
        return weights @ self._values / 2 + np.log(np.diag(root)).sum(), gradient


def _priors(parameters: int) -> np.ndarray:
    """Returns four rows: the centre, the sd and the two bounds of each hyperparameter."""
    return np.array([_SHARE] * parameters + [_LENGTH] * parameters + list(_VARIANCES)).T


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """Returns the lower root, after adding to the diagonal as little as rounding errors call for."""
    added = 0.0
    for _ in range(12):
        try:
            return linalg.cholesky(matrix + added * np.eye(len(matrix)), lower=True, check_finite=False)
        except linalg.LinAlgError:
            added = max(30 * added, 1e-12 * np.abs(matrix).max())
    raise linalg.LinAlgError("the covariance is not positive")
