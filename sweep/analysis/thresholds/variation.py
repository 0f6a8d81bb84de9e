"""The response of a coefficient of variation, divided by a mean that is fitted to as many runs as it can be."""

from dataclasses import replace

import numpy as np

from sweep.analysis.thresholds.local_fit import fit_curve
from sweep.analysis.thresholds.response import Response, response_of, smoothed

_LEAST_RUNS = 60  # for a curve through the mean


def variation_response(places: np.ndarray, outputs: np.ndarray, target: float, clusters: list[np.ndarray]) -> Response:
    """Returns the response for a coefficient of variation. The runs must be in the order of their places.

    The mean of a few neighbours will not do for a skewed output: a large run raises the very mean that it is divided
    by, and the CV comes out too low.
    """
    local_means, residuals = smoothed(places, outputs, degree=2)
    has_one_sign = (outputs >= 0).all() or (outputs <= 0).all()
    sizes = np.abs(outputs if has_one_sign else local_means)
    means = _fitted_means(places, sizes, np.abs(local_means))
    # Bounded, for the places where the mean is about 0.
    relative = residuals / np.maximum(means, np.abs(residuals) / (50 * target) + 1e-300)
    squares = response_of(places, relative**2, "mean", target**2, clusters)
    return replace(squares, family="square", drift=relative * np.sign(local_means))


def _fitted_means(places: np.ndarray, sizes: np.ndarray, local_means: np.ndarray) -> np.ndarray:
    """Fits a cubic to the log of the mean. Where it does not fit, each half gets one, down to the local means."""
    if len(places) < _LEAST_RUNS or not sizes.any():
        return local_means
    nothing = np.zeros(len(places))
    scale = sizes.mean()
    curve = fit_curve(Response(places, sizes, scale, "square", nothing, nothing, []), places[0], places[-1])
    if curve is not None and curve.fits:
        return scale * np.exp(curve(places))
    # Halving the range, and not the runs, keeps together those that crowd around the crossing.
    middle = np.searchsorted(places, (places[0] + places[-1]) / 2, "right")
    if middle == len(places):
        return local_means
    halves = slice(middle), slice(middle, None)
    return np.concatenate([_fitted_means(places[half], sizes[half], local_means[half]) for half in halves])
