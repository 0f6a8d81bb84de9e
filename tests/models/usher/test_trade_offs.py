"""`ray-life-history` against Shapley effects that are estimated from the matrix itself."""

import numpy as np
import pytest
from scipy import special

import sweep
from tests.support import run_here

RANGES = {"eggs": (40, 150), "S0": (0.01, 0.5), "H2": (0.05, 1), "S2": (0.1, 0.99), "H3": (0.05, 1)}
RANGES |= dict.fromkeys(["S4", "S1", "S3"], (0.1, 0.99))
PARTNER = np.array([1, 0, 3, 2, 5, 4, 7, 6])
CORRELATION = np.array([-0.9] * 6 + [0] * 2)


def growth_rate(scores):
    low, high = np.transpose(list(RANGES.values()))
    eggs, S0, H2, S2, H3, S4, S1, S3 = (low + (high - low) * special.ndtr(scores)).T
    zero = np.zeros(len(scores))
    matrix = [
        [zero, zero, 0.35 * S0 * eggs, 0.5 * S0 * eggs],
        [S1, S2 * (1 - H2), zero, zero],
        [zero, S2 * H2, S3 * (1 - H3), zero],
        [zero, zero, S3 * H3, S4],
    ]
    return np.linalg.eigvals(np.moveaxis(matrix, -1, 0)).real.max(axis=1)


def direct_shapley(count, rng):
    """Reveals the rates of each point in a random order, and credits each with the fall in squared error."""

    def draw():
        scores = rng.normal(size=(count, 8))
        scores[:, 1:6:2] = -0.9 * scores[:, 0:6:2] + 0.19**0.5 * scores[:, 1:6:2]
        return scores

    points, others = draw(), draw()
    at_points = growth_rate(points)
    turns = rng.permuted(np.tile(np.arange(8), (count, 1)), axis=1)
    squares = []
    for turn in range(9):
        known = turns < turn
        given_partner = others + known[:, PARTNER] * CORRELATION * (points - others)[:, PARTNER]
        squares.append((growth_rate(np.where(known, points, given_partner)) - at_points) ** 2)
    falls = np.take_along_axis(-np.diff(squares, axis=0).T, turns, axis=1)
    return falls.mean(axis=0) / squares[0].mean()


@pytest.mark.slow
def test_the_strongest_trade_offs():
    correlation = [("eggs", "S0", -0.9), ("H2", "S2", -0.9), ("H3", "S4", -0.9)]
    effects = sweep.sensitivity(run_here("ray-life-history").growth_rate, method="shapley", correlation=correlation)
    expected = direct_shapley(40_000, np.random.default_rng(0))
    assert effects.Shapley.sel(factor=list(RANGES)).values == pytest.approx(expected, abs=0.02)
