"""Confidence limits that the estimators of effective size share."""

import numpy as np
from numpy.typing import ArrayLike


def chi_square_limits(value: float, freedom: float, confidence: float) -> np.ndarray:
    """Returns the upper and lower limits of a χ²/df statistic. They give the lower and upper limits of Ne."""
    from scipy.special import chdtri

    return freedom * value / chdtri(freedom, [(1 + confidence) / 2, (1 - confidence) / 2])


def jackknife_variance(left_out: np.ndarray) -> float:
    """Returns the variance of an estimate, from its values with each unit left out in turn; NaN for one unit."""
    return float((len(left_out) - 1) * left_out.var()) if len(left_out) > 1 else np.nan


def matching_freedom(mean: float, variance: float) -> float:
    """Returns the whole degrees of freedom of a χ² with this coefficient of variation; NaN if nothing varies."""
    return max(1.0, float(np.floor(2 * mean**2 / variance + 0.5))) if variance > 1e-20 * mean**2 else np.nan


def as_limits(sizes: ArrayLike) -> tuple[float, float]:
    """Returns two estimates of Ne as limits. A negative one shows no drift, and so becomes infinite."""
    low, high = np.where(np.less(sizes, 0), np.inf, sizes)
    return float(low), float(high)
