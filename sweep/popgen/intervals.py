"""Confidence limits that the estimators of effective size share."""

import numpy as np
from numpy.typing import ArrayLike


def chi_square_limits(value: float, freedom: float, confidence: float) -> np.ndarray:
    """The upper and lower limits of a statistic distributed as χ²/df; they give the lower and upper limits of Ne."""
    from scipy.special import chdtri

    return freedom * value / chdtri(freedom, [(1 + confidence) / 2, (1 - confidence) / 2])


def jackknife_variance(left_out: np.ndarray) -> float:
    return float((len(left_out) - 1) * left_out.var()) if len(left_out) > 1 else np.nan


def matching_freedom(mean: float, variance: float) -> float:
    """The whole degrees of freedom of a χ² with this coefficient of variation; NaN if nothing varies."""
    return max(1.0, float(np.floor(2 * mean**2 / variance + 0.5))) if variance > 1e-20 * mean**2 else np.nan


def as_limits(sizes: ArrayLike) -> tuple[float, float]:
    """A limit beyond which there is no drift is infinite."""
    low, high = np.where(np.less(sizes, 0), np.inf, sizes)
    return float(low), float(high)
