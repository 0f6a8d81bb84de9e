"""The laws of measurement that `error` may name. Arrays broadcast over (run, observed value).

Each law splits −2 log likelihood into a squared deviance residual, and a constant that the prediction has no part in
(McCullagh and Nelder 1989, chapter 2). A prediction that the law cannot take gives NaN or infinity.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import gammaln, xlogy

_SOLVER_SLACK = 1e-6  # by which a solver may overshoot a count of 0, or a probability of 0 or 1


class Law(ABC):
    """A distribution of measurements around a prediction.

    `observations` and `predictions` say in words, for messages, which values it allows.
    """

    scale_key = ""  # of the law's second parameter in `error`, if it has one
    observations = "a finite number"
    predictions = "a finite number"

    @abstractmethod
    def residuals(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Returns the deviance residuals, which are positive where the prediction is too high."""

    @abstractmethod
    def constants(self, observed: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Returns the part of −2 log likelihood that does not depend on the prediction."""

    @abstractmethod
    def draw(self, predicted: np.ndarray, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Simulates measurements of predictions, which must be in range."""

    def can_observe(self, observed: np.ndarray) -> np.ndarray:
        return np.ones(observed.shape, bool)

    def in_range(self, predicted: np.ndarray) -> np.ndarray:
        """Returns the predictions, with NaN for those that the law cannot take."""
        return predicted

    def link(self, predicted: np.ndarray) -> np.ndarray:
        """Maps predictions to a scale without bounds, on which to interpolate them."""
        return predicted

    def unlink(self, linked: np.ndarray) -> np.ndarray:
        return linked


class Normal(Law):
    """Errors that add to the prediction, with the scale as their standard deviation."""

    scale_key = "sd"

    def residuals(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return (predicted - observed) / scale

    def constants(self, observed: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return np.log(2 * np.pi * scale**2)

    def draw(self, predicted: np.ndarray, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return predicted + scale * rng.normal(size=predicted.shape)


class Lognormal(Law):
    """The prediction is the median, and the scale is the standard deviation of the logarithm."""

    scale_key = "sd"
    observations = predictions = "above 0"

    def residuals(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return np.log(predicted / observed) / scale

    def constants(self, observed: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return np.log(2 * np.pi * scale**2) + 2 * np.log(observed)

    def draw(self, predicted: np.ndarray, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return predicted * np.exp(scale * rng.normal(size=predicted.shape))

    def can_observe(self, observed: np.ndarray) -> np.ndarray:
        return observed > 0

    def in_range(self, predicted: np.ndarray) -> np.ndarray:
        return np.where(predicted >= 0, predicted, np.nan)

    def link(self, predicted: np.ndarray) -> np.ndarray:
        return np.log(predicted)

    def unlink(self, linked: np.ndarray) -> np.ndarray:
        return np.exp(linked)


class _CountLaw(Law):
    observations = "a whole number, 0 or more"
    predictions = "an expected count, 0 or more"

    @abstractmethod
    def _half_deviance(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray: ...

    def _mean(self, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return predicted

    def residuals(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        deviance = 2 * np.maximum(self._half_deviance(observed, predicted, scale), 0)
        return np.copysign(np.sqrt(deviance), self._mean(predicted, scale) - observed)

    def can_observe(self, observed: np.ndarray) -> np.ndarray:
        return np.isfinite(observed) & (observed >= 0) & np.isclose(observed, np.rint(observed), rtol=1e-9)

    def in_range(self, predicted: np.ndarray) -> np.ndarray:
        return np.where((predicted >= -_SOLVER_SLACK) & (predicted < 1e15), np.maximum(predicted, 0), np.nan)

    def link(self, predicted: np.ndarray) -> np.ndarray:
        return np.arcsinh(np.sqrt(predicted))

    def unlink(self, linked: np.ndarray) -> np.ndarray:
        return np.sinh(linked) ** 2


class Poisson(_CountLaw):
    """Counts whose mean and variance are both the prediction."""

    def _half_deviance(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return xlogy(observed, observed) - xlogy(observed, predicted) + predicted - observed

    def constants(self, observed: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return -2 * (xlogy(observed, observed) - observed - gammaln(observed + 1))

    def draw(self, predicted: np.ndarray, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(predicted)


class NegativeBinomial(_CountLaw):
    """Overdispersed counts, as in R's `dnbinom(mu, size)`: the variance is mu + mu² / size."""

    scale_key = "size"

    def _half_deviance(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        log_ratio = np.log1p((observed - predicted) / (predicted + scale))
        return xlogy(observed, observed) - xlogy(observed, predicted) - (observed + scale) * log_ratio

    def constants(self, observed: np.ndarray, scale: np.ndarray) -> np.ndarray:
        log_ways = gammaln(observed + scale) - gammaln(scale) - gammaln(observed + 1)
        return -2 * (log_ways - scale * np.log1p(observed / scale) + xlogy(observed, observed / (observed + scale)))

    def draw(self, predicted: np.ndarray, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(np.minimum(rng.gamma(scale, predicted / scale), 1e18))


class Binomial(_CountLaw):
    """The prediction is the probability of success, and the observation is the number of successes."""

    scale_key = "trials"
    predictions = "a probability, from 0 to 1"

    def _mean(self, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return predicted * scale

    def _log_kernel(self, observed: np.ndarray, probability: np.ndarray, trials: np.ndarray) -> np.ndarray:
        return xlogy(observed, probability) + xlogy(trials - observed, 1 - probability)

    def _half_deviance(self, observed: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> np.ndarray:
        best = self._log_kernel(observed, observed / np.maximum(scale, 1), scale)
        return best - self._log_kernel(observed, predicted, scale)

    def constants(self, observed: np.ndarray, scale: np.ndarray) -> np.ndarray:
        log_ways = gammaln(scale + 1) - gammaln(observed + 1) - gammaln(scale - observed + 1)
        return -2 * (log_ways + self._log_kernel(observed, observed / np.maximum(scale, 1), scale))

    def draw(self, predicted: np.ndarray, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(np.rint(scale).astype(np.int64), predicted)

    def in_range(self, predicted: np.ndarray) -> np.ndarray:
        return np.where(np.abs(predicted - 0.5) <= 0.5 + _SOLVER_SLACK, np.clip(predicted, 0, 1), np.nan)

    def link(self, predicted: np.ndarray) -> np.ndarray:
        return np.arcsin(np.sqrt(predicted))

    def unlink(self, linked: np.ndarray) -> np.ndarray:
        return np.sin(linked) ** 2


LAWS: dict[str, Law] = {
    "normal": Normal(),
    "lognormal": Lognormal(),
    "poisson": Poisson(),
    "negative_binomial": NegativeBinomial(),
    "binomial": Binomial(),
}
