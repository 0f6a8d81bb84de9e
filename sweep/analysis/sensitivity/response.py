"""An output arranged by its design: the mean at each point, and the noise that is left in those means."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sweep.analysis.statistics import mean_and_sd

ROUNDING = 64 * np.finfo(float).eps


def half_width(standard_error: np.ndarray, degrees_of_freedom: np.ndarray, level: float) -> np.ndarray:
    """Returns the half-width of Student's confidence interval."""
    from scipy.special import stdtrit  # slow to import, and most reports have no use for it

    return standard_error * stdtrit(degrees_of_freedom, 0.5 + level / 2)


@dataclass(frozen=True)
class Response:
    """The runs of one output. A cell is one place along its other dimensions, such as a year."""

    values: np.ndarray  # (cell, block, step, replicate), NaN where missing

    @property
    def replicated(self) -> bool:
        return self.values.shape[-1] > 1

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self.replicated:
            return mean_and_sd(self.values)
        mean = self.values[..., 0]
        return mean, np.full_like(mean, np.nan), ~np.isnan(mean)

    @property
    def mean(self) -> np.ndarray:
        return self._moments[0]

    @property
    def count(self) -> np.ndarray:
        return self._moments[2]

    @cached_property
    def noise(self) -> np.ndarray:
        """The variance of one run at each point."""
        return self._moments[1] ** 2

    @cached_property
    def constant(self) -> np.ndarray:
        """For each cell, whether all its runs agree up to rounding."""
        low, high = (extreme.reduce(self.values, axis=(1, 2, 3)) for extreme in (np.fmin, np.fmax))
        return high - low <= ROUNDING * np.maximum(abs(low), abs(high))

    def error_covariance(self, first: Any, second: Any) -> np.ndarray:
        """Returns the covariance of the errors in the means at two steps of each block; zero without replicates.

        It is not zero between points with equal parameters, or under common random numbers, because their replicates
        of one number share a random stream. Replicates of different numbers never do.
        """
        if not self.replicated:
            return np.zeros(())
        a, b = self.values[:, :, first], self.values[:, :, second]
        n_a, n_b = self.count[:, :, first], self.count[:, :, second]
        if (self.count == self.values.shape[-1]).all():
            a = a - self.mean[:, :, first, None]
            b = b - self.mean[:, :, second, None]
            return np.einsum("...r,...r->...", a, b) / (n_a * (n_a - 1))
        both = ~np.isnan(a) & ~np.isnan(b)
        shared = both.sum(axis=-1)
        a, b = (np.where(both, x - (np.where(both, x, 0).sum(axis=-1) / shared)[..., None], 0) for x in (a, b))
        return np.where(shared > 1, np.einsum("...r,...r->...", a, b) / (shared - 1) * shared / (n_a * n_b), np.nan)

    def error_of_difference(self, first: Any, second: Any) -> np.ndarray:
        """Returns the variance of the error in the difference between the means at two steps."""
        if not self.replicated:
            return np.zeros(())
        variance_of_mean = self.noise / self.count
        return variance_of_mean[:, :, first] + variance_of_mean[:, :, second] - 2 * self.error_covariance(first, second)

    def noise_alone(self) -> np.ndarray:
        """Returns means with as much noise and no response, by adding and subtracting replicates in turn."""
        present = ~np.isnan(self.values)
        rank = np.cumsum(present, axis=-1)
        used = self.count // 2 * 2
        signed = np.where(present & (rank <= used[..., None]), self.values * (rank % 2 * 2 - 1), 0)
        return signed.sum(axis=-1) / np.sqrt(used * self.count)

    def noise_share(self) -> np.ndarray:
        """Returns the share of the variance between single runs that is noise, taking all points alike."""
        cells = len(self.values)
        noise = mean_and_sd(self.noise.reshape(cells, -1))[0]
        noise_in_means = mean_and_sd((self.noise / self.count).reshape(cells, -1))[0]
        variance_of_means = mean_and_sd(self.mean.reshape(cells, -1))[1] ** 2
        return noise / (noise + np.maximum(variance_of_means - noise_in_means, 0))
