"""Thousands of small bounded fits of eq. 1. scipy takes milliseconds for each, too long for a bootstrap."""

import numpy as np

from sweep.jit import kernel
from sweep.models.eel_silvering.kernel.losses import CENTRE, FIRST_SUM, LANES, SIZE, SPREAD, SUMS, TOP, evaluate

_STEPS = 300
_PROGRESS = np.dtype([("fit", np.int64), ("steps", np.int64), ("damping", float)])  # of a lane; idle if `fit` is −1


def descend(
    kind: int, lengths: np.ndarray, observed: np.ndarray, bounds: np.ndarray, fixed: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """Moves each of `points[sample, start]` down to a minimum for `observed[sample]`, and returns the losses there.

    The parameter numbered `fixed[sample]` stays where it starts; −1 frees all three.
    """
    losses = np.empty(points.shape[:2])
    progress = np.zeros(LANES, _PROGRESS)
    progress["fit"] = -1
    observed = np.array(observed, float, order="C").reshape(len(observed), -1)
    room = np.zeros(observed.shape[1] * LANES), np.ones(SIZE), np.zeros((LANES, SUMS))
    _descend(
        kind, np.array(lengths, float), observed, bounds, fixed, points.reshape(-1, 3), losses.ravel(), progress, *room
    )
    return losses


@kernel
def _descend(  # noqa: C901 (one compiled loop)
    kind: int,
    lengths: np.ndarray,
    observed: np.ndarray,
    bounds: np.ndarray,
    fixed: np.ndarray,
    points: np.ndarray,
    losses: np.ndarray,
    progress: np.ndarray,
    in_lanes: np.ndarray,
    lanes: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Applies Levenberg and Marquardt's method to all the points. A lane that ends its fit takes up the next.

    `sums[lane]` are those of the best point so far.
    """
    starts, begun, ended = len(points) // len(observed), 0, 0
    while ended < len(points):
        for i in range(LANES):
            state = progress[i]
            if state.fit < 0 and begun < len(points):
                state.fit, state.steps, state.damping, sums[i, 0] = begun, 0, 0.01, np.inf
                sample = np.uint64(begun // starts)
                for k in range(observed.shape[1]):
                    in_lanes[np.uint64(k * LANES + i)] = observed[sample, k]
                for k in range(3):
                    lanes[TOP + k * LANES + i] = points[begun, k]
                begun += 1
        evaluate(kind, lengths, in_lanes, lanes)
        for i in range(LANES):
            state = progress[i]
            fit = state.fit
            if fit < 0:
                continue
            gain = sums[i, 0] - lanes[FIRST_SUM + i]
            if gain > 0:
                for k in range(3):
                    points[fit, k] = lanes[TOP + k * LANES + i]
                for k in range(SUMS):
                    sums[i, k] = lanes[FIRST_SUM + k * LANES + i]
            if state.steps > 0:
                state.damping = max(state.damping / 5, 1e-6) if gain > 0 else state.damping * 8
            if abs(gain) < 1e-10 * (sums[i, 0] + 1e-3) or state.damping > 1e9 or state.steps == _STEPS:
                losses[fit], state.fit = sums[i, 0], -1
                ended += 1
                continue
            state.steps += 1
            top, centre, spread, held = points[fit, 0], points[fit, 1], points[fit, 2], fixed[fit // starts]
            by_top, by_centre, by_spread = _step(
                (sums[i, 1], sums[i, 2], sums[i, 3]),
                (sums[i, 4], sums[i, 5], sums[i, 6], sums[i, 7], sums[i, 8], sums[i, 9]),
                1 + state.damping,
                _free(held == 0, top, sums[i, 1], bounds[0, 0], bounds[1, 0]),
                _free(held == 1, centre, sums[i, 2], bounds[0, 1], bounds[1, 1]),
                _free(held == 2, spread, sums[i, 3], bounds[0, 2], bounds[1, 2]),
            )
            lanes[TOP + i] = min(max(top - by_top, bounds[0, 0]), bounds[1, 0])
            lanes[CENTRE + i] = min(max(centre - by_centre, bounds[0, 1]), bounds[1, 1])
            lanes[SPREAD + i] = min(max(spread - by_spread, bounds[0, 2]), bounds[1, 2])


@kernel
def _free(fixed: bool, value: float, gradient: float, low: float, high: float) -> float:
    """Returns 1, or 0 for a parameter that is fixed or pushes on its bound."""
    return 0.0 if fixed or (value <= low if gradient > 0 else value >= high) else 1.0


@kernel
def _step(
    gradient: tuple[float, ...], matrix: tuple[float, ...], scale: float, free_0: float, free_1: float, free_2: float
) -> tuple[float, float, float]:
    """Solves the equations for the free parameters by elimination, with the matrix's diagonal times `scale`."""
    a00, a01, a02 = matrix[0] * scale + 1e-14, matrix[1] * free_0 * free_1, matrix[2] * free_0 * free_2
    first, second = a01 / a00, a02 / a00
    a11, a12 = matrix[3] * scale + 1e-14 - first * a01, matrix[4] * free_1 * free_2 - first * a02
    third = a12 / a11
    b0 = gradient[0] * free_0
    b1 = gradient[1] * free_1 - first * b0
    x2 = (gradient[2] * free_2 - second * b0 - third * b1) / (matrix[5] * scale + 1e-14 - second * a02 - third * a12)
    x1 = b1 / a11 - third * x2
    return b0 / a00 - first * x1 - second * x2, x1, x2
