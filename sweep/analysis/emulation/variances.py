"""The variances of a surface, by factor. Its kernel is a product, so each is made of integrals along one factor."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from sweep.analysis.emulation.margins import Margin
from sweep.analysis.emulation.process import Surface


def _along(surface: Surface, number: int, margin: Margin, values: np.ndarray) -> np.ndarray:
    return surface.kernel.along(number, surface.centres[:, number], margin.scaled(values))


def _means(surface: Surface, margins: Sequence[Margin]) -> np.ndarray:
    """Returns the mean of each factor's kernel term over its distribution, as (factor, centre)."""
    return np.array(
        [_along(surface, number, margin, margin.nodes) @ margin.weights for number, margin in enumerate(margins)]
    )


def main_effect(surface: Surface, margins: Sequence[Margin], number: int, values: np.ndarray) -> np.ndarray:
    """Returns the surface at these values of one factor, averaged over all the others."""
    others = np.delete(_means(surface, margins), number, axis=0).prod(axis=0)
    return (_along(surface, number, margins[number], values).T * others) @ surface.weights + surface.means


class Variances:
    """The parts of a surface's variance that belong to each group of factors, if the factors are independent.

    Each is wᵀ·M·w in the surface's weights w. The methods return M·w, which is also half its gradient.
    """

    def __init__(self, surface: Surface, margins: Sequence[Margin], groups: Sequence[Sequence[int]]) -> None:
        means = _means(surface, margins)
        self._overall = means.prod(axis=0)[:, None]
        self._weights = surface.weights * self._overall

        def relative_covariance(number: int) -> np.ndarray:
            margin = margins[number]
            deviations = _along(surface, number, margin, margin.nodes) / means[number][:, None] - 1
            return (deviations * margin.weights) @ deviations.T

        self._groups = [reduce(_joined, map(relative_covariance, group)) for group in groups]
        self._all = reduce(_joined, self._groups)

    def _applied(self, matrix: np.ndarray) -> np.ndarray:
        return self._overall * (matrix @ self._weights)

    def whole(self) -> np.ndarray:
        """Returns M·w for the variance of the whole surface."""
        return self._applied(self._all)

    def first_order(self) -> Iterator[np.ndarray]:
        """Yields M·w for the variance that each group causes alone."""
        return map(self._applied, self._groups)

    def total(self) -> Iterator[np.ndarray]:
        """Yields M·w for the variance that each group has any part in."""
        for number, matrix in enumerate(self._groups):
            for other in self._others(number):
                matrix = matrix * (1 + other)
            yield self._applied(matrix)

    def _others(self, number: int) -> list[np.ndarray]:
        return self._groups[:number] + self._groups[number + 1 :]

    def second_order(self) -> Iterator[np.ndarray]:
        """Yields M·w for the interaction of each pair of groups, in the order of `numpy.triu_indices`."""
        return (self._applied(first * second) for first, second in combinations(self._groups, 2))


def _joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Returns (1 + a)(1 + b) − 1, without losing the digits of small terms."""
    return first + second + first * second
