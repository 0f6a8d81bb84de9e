"""The factors' joint distribution, as something to draw from while some factors are held at their values.

A point is held as one coordinate for each factor: its normal score, or for a part of a composition its share.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special, stats

from sweep.analysis.emulation.dependence import Dependence
from sweep.analysis.emulation.margins import Margin

_SPARE_POINTS = 2**14
_TRIES_PER_EXPECTED = 40  # a point that is not back inside the region after so many times the usual tries is left


class Population:
    """Draws points from the joint distribution, and from its conditional distributions."""

    def __init__(self, margins: Sequence[Margin], dependence: Dependence) -> None:
        self.margins = margins
        names = [margin.name for margin in margins]
        self._correlated = np.array([names.index(name) for name in dependence.correlations.names], int)
        self._matrix = dependence.correlations.matrix(dependence.correlations.names)
        self._compositions = [
            (np.array([names.index(name) for name in alpha]), np.array(list(alpha.values())))
            for alpha in dependence.compositions.values()
        ]
        self._parts = {int(number) for numbers, _ in self._compositions for number in numbers}
        self._edges = [self._edges_of(number) for number in range(len(margins))]
        self._region = dependence.region
        self._in_region = [names.index(name) for name in self._region.names] if self._region else []
        self._rng = np.random.default_rng(0)
        self.share_inside = 1.0
        self.redrawn = 0  # points, in all calls of `redraw`
        self.stuck = 0  # those of them for which no new point was found inside the region
        if self._region:
            self._spare = self._from_unit(self._rng.random((_SPARE_POINTS, len(margins))))
            self.share_inside = max(float(self._inside(self._spare).mean()), 1 / _SPARE_POINTS)

    def _edges_of(self, number: int) -> np.ndarray:
        """Returns the coordinates at which a factor passes from one node of its margin to the next."""
        margin = self.margins[number]
        if number in self._parts:
            return (margin.nodes[:-1] + margin.nodes[1:]) / 2
        return special.ndtri(np.cumsum(margin.weights)[:-1].clip(max=1))

    def nodes(self, points: np.ndarray) -> np.ndarray:
        """Returns the number of the margin's node that stands for each coordinate, shaped (factor, point)."""
        return np.array([np.searchsorted(edges, column) for edges, column in zip(self._edges, points.T, strict=True)])

    def draw_pairs(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns `count` points of the distribution, and as many that are independent of them but ignore the region.

        Both are shaped (point, factor), and come from a Sobol sequence, which is more even than a random one.
        """
        sequence = stats.qmc.Sobol(2 * len(self.margins), rng=0)
        points, partners = [], []
        found = 0
        while found < count:
            unit = sequence.random(_SPARE_POINTS)
            candidates = self._from_unit(unit[:, ::2])
            inside = self._inside(candidates)
            points.append(candidates[inside])
            partners.append(self._from_unit(unit[inside, 1::2]))
            found += int(inside.sum())
        return np.concatenate(points)[:count], np.concatenate(partners)[:count]

    def _from_unit(self, unit: np.ndarray) -> np.ndarray:
        unit = np.clip(unit, 1e-12, 1 - 1e-12)
        points = special.ndtri(unit)
        points[:, self._correlated] = points[:, self._correlated] @ np.linalg.cholesky(self._matrix).T
        for numbers, alpha in self._compositions:
            gammas = np.maximum(special.gammaincinv(alpha, unit[:, numbers]), 1e-300)
            points[:, numbers] = gammas / gammas.sum(axis=1, keepdims=True)
        return points

    def redraw(self, points: np.ndarray, partners: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Returns new points that share the `held` factors with `points`, and have the others drawn given those.

        The randomness comes from `partners`, so the draws for two similar sets of held factors are similar.
        """
        redrawn = self._given(points, partners, held)
        self.redrawn += len(points)
        if held[self._in_region].all():
            return redrawn
        outside = np.flatnonzero(~self._inside(redrawn))
        tries_left = _TRIES_PER_EXPECTED / self.share_inside
        while len(outside) and tries_left > 0:
            tries = max(int(1 / self.share_inside), len(points) // len(outside))
            spare = self._spare[self._rng.integers(_SPARE_POINTS, size=len(outside) * tries)]
            candidates = self._given(np.repeat(points[outside], tries, axis=0), spare, held)
            inside = self._inside(candidates).reshape(len(outside), tries)
            first_inside = np.arange(len(outside)) * tries + inside.argmax(axis=1)
            redrawn[outside] = candidates[first_inside]
            outside = outside[~inside.any(axis=1)]
            tries_left -= tries
        if len(outside):
            # The region leaves its factors next to no room at these points, so they stay where they are.
            also_held = held.copy()
            also_held[self._in_region] = True
            redrawn[outside] = self._given(points[outside], partners[outside], also_held)
            self.stuck += len(outside)
        return redrawn

    def _given(self, points: np.ndarray, partners: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Moves the partners to where they agree with `points` in the held factors, whatever the region."""
        moved = partners.copy()
        is_held = held[self._correlated]
        if is_held.any() and not is_held.all():
            # Normal scores shift by their regression on the held ones.
            slopes = np.linalg.solve(self._matrix[is_held][:, is_held], self._matrix[is_held][:, ~is_held])
            fixed = self._correlated[is_held]
            moved[:, self._correlated[~is_held]] += (points[:, fixed] - partners[:, fixed]) @ slopes
        for numbers, _ in self._compositions:
            # The free parts of a Dirichlet share out what is left in proportions that are independent of the rest.
            free = numbers[~held[numbers]]
            if len(free):
                moved[:, free] /= partners[:, free].sum(axis=1, keepdims=True)
                moved[:, free] *= points[:, free].sum(axis=1, keepdims=True)
        moved[:, held] = points[:, held]
        return moved

    def _inside(self, points: np.ndarray) -> np.ndarray:
        if not self._region:
            return np.ones(len(points), bool)
        probabilities = np.column_stack([self._probabilities(number, points[:, number]) for number in self._in_region])
        return self._region.contains(probabilities)

    def _probabilities(self, number: int, coordinates: np.ndarray) -> np.ndarray:
        """Returns the cumulative probabilities of one factor at these coordinates."""
        if number not in self._parts:
            return special.ndtr(coordinates)
        margin = self.margins[number]
        return np.interp(coordinates, margin.nodes, margin.probabilities)
