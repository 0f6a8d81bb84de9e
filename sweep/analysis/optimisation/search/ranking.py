"""Picks the best of some places, given their costs as (place, objective) and their violations.

With several objectives, a place's *reach* in a direction is how far it lies from a corner beyond the worst costs of
the front. The mean over directions of the best reach, raised to the number of objectives, is proportional to the
front's hypervolume (Zhang and Golovin 2020).
"""

from dataclasses import dataclass

import numpy as np

_CORNER = 1.1  # in units in which the front runs from 0 to 1
_MOST_COMPARED = 600  # rows that are worth comparing each with each


@dataclass(frozen=True, eq=False)
class Frame:
    """The units in which each cost runs from 0 to 1 over a front."""

    best: np.ndarray
    span: np.ndarray

    @classmethod
    def around(cls, front: np.ndarray) -> "Frame":
        best = front.min(axis=0)
        return cls(best, np.maximum(np.ptp(front, axis=0), 1e-9 * np.abs(best) + 1e-100))

    def reach(self, costs: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Returns reaches as (place, direction), for costs as (place, 1 or direction, objective)."""
        room = _CORNER - (costs - self.best) / self.span
        reaches = room[..., 0] / directions[:, 0]
        for objective in range(1, directions.shape[1]):
            reaches = np.minimum(reaches, room[..., objective] / directions[:, objective])
        return reaches

    def volumes(self, costs: np.ndarray, count: int) -> np.ndarray:
        """Returns as (place, direction) what each place would add to the hypervolume, along `count` directions."""
        objectives = costs.shape[1]
        return np.maximum(self.reach(costs[:, None], even_directions(count, objectives)), 0) ** objectives


def even_directions(count: int, objectives: int, offset: float = 0.5) -> np.ndarray:
    """Returns unit vectors that are spread evenly over the positive part of the sphere. `offset` shifts them."""
    if objectives == 1:
        return np.ones((count, 1))
    steps = (np.arange(count) + offset) / count
    if objectives == 2:
        directions = np.column_stack([np.cos(steps * np.pi / 2), np.sin(steps * np.pi / 2)])
    else:
        angles = (np.arange(count) * (5**0.5 - 1) / 2 + offset) % 1 * np.pi / 2
        radii = np.sqrt(1 - steps**2)
        directions = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), steps])
    return np.maximum(directions, 1e-6)


def undominated(costs: np.ndarray) -> np.ndarray:
    """Returns the rows that no other row matches or beats in every cost; of equal rows, the first."""
    rows = np.lexsort(costs.T[::-1])
    if costs.shape[1] == 2:
        second = costs[rows, 1]
        return rows[np.r_[True, second[1:] < np.minimum.accumulate(second)[:-1]]]
    if len(rows) <= _MOST_COMPARED:
        beats = np.tri(len(rows), k=-1, dtype=bool)  # only an earlier row can
        for column in costs[rows].T:
            beats &= column <= column[:, None]
        return rows[~beats.any(axis=1)]
    kept = []
    while len(rows):
        kept.append(rows[0])
        rows = rows[(costs[rows] < costs[rows[0]]).any(axis=1)]
    return np.array(kept)


def survivors(costs: np.ndarray, violations: np.ndarray, count: int) -> np.ndarray:
    """Returns up to `count` good rows, quickly: the least costs, or a spread along the front."""
    feasible = np.flatnonzero(violations == 0)
    in_order = np.lexsort((costs[:, 0], violations))
    if costs.shape[1] == 1 or not len(feasible):
        return in_order[:count]
    front = feasible[undominated(costs[feasible])]
    if len(front) <= count:
        return front
    reaches = Frame.around(costs[front]).reach(costs[front, None], even_directions(count, costs.shape[1]))
    return front[np.unique(np.r_[reaches.argmax(axis=0), costs[front].argmin(axis=0)])]


def best_rows(costs: np.ndarray, violations: np.ndarray, count: int) -> np.ndarray:
    """Returns the best row, or up to `count` rows of the front with the most hypervolume, by their first cost.

    If no row keeps the limits, it returns the one that comes nearest.
    """
    feasible = np.flatnonzero(violations == 0)
    if costs.shape[1] == 1 or not len(feasible):
        return np.lexsort((costs[:, 0], violations))[:1]
    front = feasible[undominated(costs[feasible])]
    if len(front) <= count:
        return front
    if len(front) > _MOST_COMPARED:
        front = front[survivors(costs[front], violations[front], _MOST_COMPARED // 2)]
    volumes = Frame.around(costs[front]).volumes(costs[front], 500)
    covered = np.zeros(volumes.shape[1])
    chosen = []
    for _ in range(count):
        gains = np.maximum(volumes - covered, 0).sum(axis=1)
        if not gains.any():
            break
        chosen.append(gains.argmax())
        covered = np.maximum(covered, volumes[chosen[-1]])
    return np.array(sorted(front[chosen], key=lambda row: costs[row, 0]))
