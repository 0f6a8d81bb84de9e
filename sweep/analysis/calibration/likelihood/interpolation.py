"""A quintic spline through the outputs of runs, which are smooth even where the posterior is a thin, curved ridge.

scipy's `RBFInterpolator` gives no leave-one-out errors, which choose the smoothing here (Rippa 1999), and it refuses
points that leave a term undetermined, as those of a whole number often do.
"""

from dataclasses import dataclass

import numpy as np

_SMOOTHINGS = np.geomspace(1e-14, 1, 15)  # of the kernel's largest eigenvalue
_MOST_COMPONENTS = 60


class Frame:
    """Coordinates in which a cloud of points has unit variance in every direction."""

    def __init__(self, points: np.ndarray, least_spread: np.ndarray) -> None:
        self.centre = points.mean(axis=0)
        deviations = np.vstack([(points - self.centre) / len(points) ** 0.5, np.diag(least_spread + 1e-10)])
        _, self.spreads, self._axes = np.linalg.svd(deviations, full_matrices=False)

    def whiten(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) @ self._axes.T / self.spreads

    def restore(self, whitened: np.ndarray) -> np.ndarray:
        return self.centre + (whitened * self.spreads) @ self._axes


def squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Returns the squared distance of each pair, by a matrix product that is much quicker than `cdist`."""
    squares = first @ (-2 * second.T)
    squares += np.sum(first**2, axis=1)[:, None]
    squares += np.sum(second**2, axis=1)
    return np.maximum(squares, 0, out=squares)


def _kernel(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    squares = squared_distances(first, second)
    values = np.sqrt(squares)
    values *= squares
    values *= squares
    return np.negative(values, out=values)


def _quadratic_terms(points: np.ndarray) -> np.ndarray:
    count, dimensions = points.shape
    products = [points[:, axis:] * points[:, axis : axis + 1] for axis in range(dimensions)]
    return np.hstack([np.ones((count, 1)), points, *products])


@dataclass(frozen=True, eq=False)
class Spline:
    """A quadratic plus radial terms around the knots, in the outputs' principal components."""

    stretch: np.ndarray  # of each whitened coordinate, for distances
    knots: np.ndarray
    knot_weights: np.ndarray
    term_weights: np.ndarray
    components: np.ndarray  # (component, output)
    centre: np.ndarray

    def __call__(self, whitened: np.ndarray) -> np.ndarray:
        curved = _kernel(whitened * self.stretch, self.knots) @ self.knot_weights
        return self.centre + (curved + _quadratic_terms(whitened) @ self.term_weights) @ self.components


def fit_spline(whitened: np.ndarray, spreads: np.ndarray, values: np.ndarray, units: np.ndarray) -> Spline:
    """Fits a spline to values at whitened points, with the smoothing whose leave-one-out errors are smallest.

    `spreads` are those of the points' frame, and `units` the size of an error that matters in each output.
    """
    centre = values.mean(axis=0)
    standard = (values - centre) / units
    components = np.linalg.svd(standard, full_matrices=False)[2][:_MOST_COMPONENTS]
    standard = standard @ components.T

    terms = _quadratic_terms(whitened)
    if len(terms) < 1.3 * terms.shape[1]:
        terms[:, 1 + whitened.shape[1] :] = 0
    basis, strengths, _ = np.linalg.svd(terms)
    beyond_terms = basis[:, np.count_nonzero(strengths > 1e-7 * strengths[0]) :]

    fits = []
    # Outputs are nearly linear across a narrow direction, so distances along it may count for less.
    for power in (0.3, 0.8):
        stretch = (spreads / spreads.max(initial=0)) ** power
        kernel = _kernel(whitened * stretch, whitened * stretch)
        eigenvalues, vectors = np.linalg.eigh(beyond_terms.T @ kernel @ beyond_terms)
        vectors = beyond_terms @ vectors
        projected = vectors.T @ standard
        for smoothing in _SMOOTHINGS * eigenvalues.max(initial=1e-3):
            inverses = 1 / (np.maximum(eigenvalues, 0) + smoothing)
            weights = vectors @ (inverses[:, None] * projected)
            left_out_errors = np.linalg.norm(weights, axis=1) / (vectors**2 @ inverses + 1e-300)
            fits.append((np.mean(np.sqrt(left_out_errors)), stretch, kernel, weights))
    _, stretch, kernel, weights = min(fits, key=lambda fit: fit[0])
    term_weights = np.linalg.lstsq(terms, standard - kernel @ weights, rcond=1e-7)[0]
    return Spline(stretch, whitened * stretch, weights, term_weights, components * units, centre)
