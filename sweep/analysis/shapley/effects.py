"""Estimates the indices of a fitted process by Monte Carlo.

The variance that is left when some factors are held is half the mean squared change in the output when the others are
drawn again. Every coalition starts from the same points, so a factor with no part in anything gets exactly 0.
"""

import numpy as np

from sweep.analysis.emulation.fitting import IndexMethod, Shares
from sweep.analysis.emulation.process import Process, Surface
from sweep.analysis.emulation.sample import Sample
from sweep.analysis.shapley.coalitions import INDICES, Weights, weights_by_batch
from sweep.analysis.shapley.population import Population

_BATCH = 256  # points
_LEAST_BATCHES = 64
_MOST_BATCHES = 256
_REDRAWS = 4096  # batches times coalitions that an estimate aims at
_NARROW = 0.05  # the share of a region below which each new point takes so many tries that fewer are drawn


class _TabledSurface:
    """A surface whose kernel is looked up at the nodes of the margins, which is many times quicker."""

    def __init__(self, surface: Surface, population: Population) -> None:
        self._population = population
        self._tables = [
            surface.kernel.along(number, margin.scaled(margin.nodes), surface.centres[:, number])
            for number, margin in enumerate(population.margins)
        ]

    def covariances(self, points: np.ndarray) -> np.ndarray:
        """Returns the kernel between the population's points and the centres, as (point, centre)."""
        nodes = self._population.nodes(points)
        product = self._tables[0][nodes[0]]
        for table, rows in zip(self._tables[1:], nodes[1:], strict=True):
            product *= table[rows]
        return product


def _shapley_shares(process: Process, sample: Sample) -> Shares:
    """Returns the Shapley effect, S1 and ST of each group of factors, for each of the process's columns."""
    population = Population(sample.margins, sample.dependence)
    members = list(sample.groups.values())
    batches = int(np.clip(_REDRAWS / 2 ** min(len(members), 6), _LEAST_BATCHES, _MOST_BATCHES))
    all_weights = list(weights_by_batch(len(members), batches))
    batch_size = max(32, int(_BATCH * min(1, population.share_inside / _NARROW)))
    points, partners = population.draw_pairs(len(all_weights) * batch_size)

    sums = _Sums(process.surface, population, members)
    for number, weights in enumerate(all_weights):
        rows = slice(number * batch_size, (number + 1) * batch_size)
        sums.add_batch(points[rows], partners[rows], weights)

    variance = np.maximum(np.mean(sums.variances, axis=0), 1e-300)
    indices = np.mean(sums.parts, axis=0) / variance
    deviations = np.array(sums.parts) - indices * np.array(sums.variances)[:, None, None]
    sampling_errors = deviations.std(axis=0, ddof=1) / variance / len(all_weights) ** 0.5

    estimates = {}
    for row, name in enumerate(INDICES):
        errors = []
        for group in range(len(members)):
            gradient = sums.part_gradients[row, group] - indices[row, group] * sums.variance_gradient
            fitting_error = process.standard_errors(gradient / variance / len(all_weights))
            errors.append(np.hypot(fitting_error, sampling_errors[row, group]))
        estimates[name] = (indices[row], np.array(errors))
    return Shares(variance, estimates, sample.dependence.error + population.stuck / population.redrawn)


SHAPLEY = IndexMethod("shapley", INDICES, _shapley_shares, takes_dependence=True)


class _Sums:
    """What the batches give: the variance and its parts, and their gradients in the surface's weights.

    Attributes:
        variances: For each batch, shaped (column,).
        parts: For each batch, shaped (index, group, column).
        variance_gradient: Summed over batches, shaped (centre, column).
        part_gradients: Summed over batches, shaped (index, group, centre, column).
    """

    def __init__(self, surface: Surface, population: Population, members: list[list[int]]) -> None:
        self._weights = surface.weights
        self._surface = _TabledSurface(surface, population)
        self._population = population
        self._members = members
        self.variances: list[np.ndarray] = []
        self.parts: list[np.ndarray] = []
        self.variance_gradient = np.zeros(surface.weights.shape)
        self.part_gradients = np.zeros((len(INDICES), len(members), *surface.weights.shape))

    def add_batch(self, points: np.ndarray, partners: np.ndarray, weights: Weights) -> None:
        """Adds the estimates from one batch of points."""
        at_points = self._surface.covariances(points)
        parts = np.zeros((len(INDICES), len(self._members), self._weights.shape[1]))
        for coalition, weight in weights.items():
            if len(coalition) == len(self._members):
                continue  # no variance is left
            held = np.zeros(points.shape[1], bool)
            for group in coalition:
                held[self._members[group]] = True
            differences = self._surface.covariances(self._population.redraw(points, partners, held))
            differences -= at_points
            changes = differences @ self._weights
            variance_left = np.mean(changes**2, axis=0) / 2
            gradient = differences.T @ changes / len(points)

            parts += weight[..., None] * variance_left
            for row, group in np.argwhere(weight):
                self.part_gradients[row, group] += weight[row, group] * gradient
            if not coalition:
                self.variances.append(variance_left)
                self.variance_gradient += gradient
        self.parts.append(parts)
