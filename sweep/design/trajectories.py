"""Morris trajectories: their levels, the values that those stand for, and the steps between them."""

from dataclasses import dataclass

import numpy as np

from sweep import portable
from sweep.design.factors import Factor


@dataclass(frozen=True)
class Walk:
    """One factor along all trajectories, shaped (trajectory, point)."""

    values: np.ndarray
    position: np.ndarray  # on the unit interval
    ordered: bool = True  # whether a step has a direction, which among three or more choices it has not


def draw_levels(groups: list[int], n: int, levels: int, seed: int) -> np.ndarray:
    """Returns level numbers shaped (trajectory, point, factor). More from one seed begin with the same ones."""
    from SALib.sample.morris import sample

    names = [f"x{number}" for number in range(len(groups))]
    problem = {
        "num_vars": len(groups),
        "names": names,
        "bounds": [[0, 1]] * len(groups),
        "groups": [f"g{group}" for group in groups],
    }
    unit = sample(problem, n, num_levels=levels, seed=seed)
    # Whole numbers, because SALib reaches one level by different roundings, which would count as different runs.
    return np.rint(unit * (levels - 1)).astype(np.int64).reshape(n, -1, len(groups))


def most_spread(candidates: np.ndarray, n: int) -> np.ndarray:
    """Returns the numbers of `n` trajectories that lie far apart, by the local search of Ruano et al. (2012).

    SALib has the same search, but takes minutes where this takes a second.
    """
    count = len(candidates)
    squared = _distances(candidates) ** 2
    # Each row of `farthest` is a trajectory, and then the others from the farthest on.
    np.fill_diagonal(squared, -1)
    farthest = np.column_stack([np.arange(count), np.argsort(-squared, axis=1, kind="stable")[:, : n - 1]])
    np.fill_diagonal(squared, 0)
    spread = np.zeros(count)
    best = farthest[0]
    best_spread = -1.0
    for size in range(2, n + 1):
        # Start from the most widely spread group of this size, and add the farthest trajectory until there are n.
        spread += squared[farthest[:, : size - 1], farthest[:, size - 1 : size]].sum(axis=1)
        chosen = list(farthest[spread.argmax(), :size])
        gain = squared[chosen].sum(axis=0)
        while len(chosen) < n:
            gain[chosen] = -np.inf
            chosen.append(gain.argmax())
            gain += squared[chosen[-1]]
        total = squared[np.ix_(chosen, chosen)].sum()
        if total > best_spread:
            best = np.array(chosen)
            best_spread = total
    return np.sort(best)


def _distances(trajectories: np.ndarray) -> np.ndarray:
    """Returns the distance between each two trajectories: the sum of those between all pairs of their points."""
    from scipy.spatial.distance import cdist

    count, points, factors = trajectories.shape
    every_point = trajectories.reshape(-1, factors).astype(float)
    rows = []
    for trajectory in trajectories:
        to_each_point = cdist(trajectory, every_point).sum(axis=0)
        rows.append(to_each_point.reshape(count, points).sum(axis=1))
    return np.array(rows)


def walk(factor: Factor, level: np.ndarray, levels: int, rng: np.random.Generator) -> Walk:
    """Returns a factor's values along the trajectories, from its level numbers shaped (trajectory, point)."""
    if factor.choices is not None:
        # The levels would only ever compare the same few pairs of choices, so each trajectory draws its own pair.
        count = len(factor.choices)
        pair_number = (rng.random((len(level), 1)) * count * (count - 1)).astype(np.intp)
        first, offset = np.divmod(pair_number, count - 1)
        second = (first + 1 + offset) % count
        moved = level != level[:, :1]
        position = (moved == (second > first)).astype(float)
        return Walk(factor.choices[np.where(moved, second, first)], position, ordered=count == 2)
    if factor.distribution is not None:
        # The middles of equally likely bins, since the ends of a distribution may be infinite.
        grid = (np.arange(levels) + 0.5) / levels
        return Walk(factor.quantile(grid)[level], grid[level])
    grid = np.arange(levels) / (levels - 1)
    values = factor.rounded(factor.between(factor.low, factor.high, grid))
    if factor.integer:
        # Rounding moves the levels, so use their actual positions, unless that would make some step zero.
        scaled = np.vectorize(portable.log)(values.astype(float)) if factor.log else values
        actual = (scaled - scaled[0]) / (scaled[-1] - scaled[0])
        if (actual[levels // 2 :] > actual[: levels // 2]).all():
            grid = actual
    return Walk(values[level], grid[level])
