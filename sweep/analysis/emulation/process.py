"""Gaussian process regression on plain arrays: one process for each column of values, with a kernel in common.

For example:

    process = fit_process(points, values)  # (point, factor) on the unit scale, and (point, column)
    process.surface(new_points)            # the predicted means, as (point, column)
    process.errors                         # the cross-validation errors, as (point, column)
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sweep.analysis.emulation.kernel import LEAST_NUGGET, MOST_NUGGET, Kernel, fit_kernel

MOST_CENTRES = 1024
_NUGGETS = np.geomspace(LEAST_NUGGET, MOST_NUGGET, 47)


@dataclass(frozen=True, eq=False)
class Surface:
    """The predicted mean of each column: mean + Σ weight · kernel(centre, point)."""

    kernel: Kernel
    centres: np.ndarray
    weights: np.ndarray  # (centre, column)
    means: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Returns the predictions as (point, column), at points shaped (point, factor)."""
        parts = np.array_split(points, len(points) // 4096 + 1)
        return np.concatenate([self.kernel(part, self.centres) @ self.weights for part in parts]) + self.means


class Process:
    """Gaussian processes conditioned on values at points, each with the nugget that is likeliest for its column.

    It is exact up to `MOST_CENTRES` points. Beyond that, the first so many carry the surface and all of them shape it,
    which is the subset of regressors of Rasmussen and Williams (2006), section 8.3.1.

    Attributes:
        surface: The predicted mean.
        nuggets: The variance of each column's noise, as a share of the kernel's.
        errors: Each value less its prediction from the points outside its block, as (point, column).
    """

    def __init__(
        self, kernel: Kernel, points: np.ndarray, values: np.ndarray, blocks: np.ndarray | None = None
    ) -> None:
        """Conditions on the values. `blocks` labels points that cross-validation leaves out together, if any."""
        if blocks is None:
            blocks = np.arange(len(points))
        self._blocks = np.unique(blocks, return_inverse=True)[1]
        centres = points[:MOST_CENTRES]
        self._basis, eigenvalues, self._to_weights = _spectrum(kernel, points, centres)

        means = values.mean(axis=0)
        centred = values - means
        scores = self._basis.T @ centred
        self.nuggets = _likeliest_nuggets(eigenvalues, scores, centred)
        self._damping = 1 / (eigenvalues[:, None] + self.nuggets)
        self.surface = Surface(kernel, centres, self._to_weights @ (self._damping * scores), means)

        residuals = centred - self._basis @ (eigenvalues[:, None] * self._damping * scores)
        self.errors = np.empty_like(residuals)
        for nugget in np.unique(self.nuggets):
            columns = self.nuggets == nugget
            self.errors[:, columns] = self._left_out(residuals[:, columns], eigenvalues / (eigenvalues + nugget))

    def _left_out(self, residuals: np.ndarray, shrinkage: np.ndarray) -> np.ndarray:
        """Returns the cross-validation errors: (I − H)⁻¹·residuals in each block, for the hat matrix H."""
        errors = np.empty_like(residuals)
        order = np.argsort(self._blocks)
        sizes = np.bincount(self._blocks)
        for size in np.unique(sizes):
            rows = order[sizes[self._blocks[order]] == size].reshape(-1, size)
            for some in np.array_split(rows, rows.size // 2048 + 1):
                basis = self._basis[some]
                errors[some] = np.linalg.solve(np.eye(size) - (basis * shrinkage) @ basis.mT, residuals[some])
        return errors

    def standard_errors(self, gradients: np.ndarray) -> np.ndarray:
        """Returns each column's standard error of a quantity with these gradients in the weights.

        It supposes that the values err as they do in cross-validation.
        """
        influence = self._basis @ (self._damping * (self._to_weights.T @ gradients)) * self.errors
        return np.sqrt(np.sum(self.by_block(influence) ** 2, axis=0))

    def by_block(self, values: np.ndarray) -> np.ndarray:
        """Sums values shaped (point, column) within each block."""
        totals = np.zeros((self._blocks.max() + 1, values.shape[1]))
        np.add.at(totals, self._blocks, values)
        return totals


def fit_process(points: np.ndarray, values: np.ndarray, ordered: Sequence[bool] | None = None) -> Process:
    """Fits a kernel to the first column of values, and conditions a process on every column with it.

    Args:
        points: Shaped (point, factor), with each factor from 0 to 1. Give them in random order, since only the first
            few hundred choose the kernel.
        values: Shaped (point, column), and finite. The first column must vary.
        ordered: For each factor, False if its values only number unordered choices. By default all are ordered.
    """
    if ordered is None:
        ordered = [True] * points.shape[1]
    return Process(fit_kernel(points, values[:, 0], ordered), points, values)


def _spectrum(kernel: Kernel, points: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the covariance's eigenvectors and eigenvalues, and the matrix that turns scores into weights."""
    eigenvalues, basis = linalg.eigh(kernel(centres, centres), driver="evd")
    if len(points) == len(centres):
        return basis, np.maximum(eigenvalues, 0), basis
    kept = eigenvalues > 1e-11 * eigenvalues[-1]
    whitening = basis[:, kept] / np.sqrt(eigenvalues[kept])
    features = np.empty((len(points), whitening.shape[1]))
    parts = [slice(start, start + 2048) for start in range(0, len(points), 2048)]
    for part in parts:
        features[part] = kernel(points[part], centres) @ whitening
    eigenvalues, rotation = linalg.eigh(features.T @ features, driver="evd")
    for part in parts:
        features[part] = features[part] @ (rotation / np.sqrt(eigenvalues))
    return features, eigenvalues, whitening @ (rotation * np.sqrt(eigenvalues))


def _likeliest_nuggets(eigenvalues: np.ndarray, scores: np.ndarray, centred: np.ndarray) -> np.ndarray:
    """Returns, for each column, the one of `_NUGGETS` with the greatest marginal likelihood."""
    count = len(centred)
    missing_directions = count - len(eigenvalues)
    variances = eigenvalues + _NUGGETS[:, None]
    squares = (1 / variances) @ scores**2
    if missing_directions:  # along which there is only noise
        outside_basis = np.maximum(np.sum(centred**2, axis=0) - np.sum(scores**2, axis=0), 0)
        squares += outside_basis / _NUGGETS[:, None]
    log_determinants = np.log(variances).sum(axis=1) + missing_directions * np.log(_NUGGETS)
    return _NUGGETS[np.argmin(count * np.log(squares) + log_determinants[:, None], axis=0)]
