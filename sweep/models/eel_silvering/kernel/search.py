"""The search for the best curve, and for the limits of its profile likelihood. Points are (γ_max, λ, log η)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from sweep.models.eel_silvering.kernel.descent import descend

_TRIALS = 8  # values tried in each round of the search for a limit
_ROUNDS = 3


@dataclass(frozen=True)
class Search:
    """A fitting problem: the kind of loss, the lengths observed, and the bounds as (low or high, parameter)."""

    kind: int
    lengths: np.ndarray
    bounds: np.ndarray

    def best(
        self, observed: np.ndarray, starts: np.ndarray, fixed: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns for each sample the lowest minimum reached from its starts, and the loss there."""
        points = np.array(np.clip(starts, *self.bounds), order="C")
        fixed = np.full(len(points), -1) if fixed is None else fixed
        losses = descend(self.kind, self.lengths, observed, self.bounds, fixed, points)
        return points[np.arange(len(points)), losses.argmin(axis=1)], losses.min(axis=1)

    def profile_limits(self, observed: np.ndarray, starts: np.ndarray, confidence: float) -> np.ndarray:
        """Returns the outermost values that a likelihood-ratio test accepts, as (low or high, parameter)."""
        (fit,), (least,) = self.best(observed[None], starts[None])
        ceiling = least + ndtri((1 + confidence) / 2) ** 2 / 2
        # Far from the fit only a gentle curve has a slope to follow.
        starts = np.vstack([fit, starts, [0.9, fit[1], self.bounds[1, 2] - 1.5]])
        parameters = np.tile(np.arange(3), 2)
        brackets = np.column_stack([fit[parameters], self.bounds.ravel()])
        ends = np.full((6, 2), least)  # the losses at the brackets' ends
        for _ in range(_ROUNDS):
            sought = np.flatnonzero(brackets[:, 0] != brackets[:, 1])
            if not sought.size:
                break
            values = np.linspace(brackets[sought, 0], brackets[sought, 1], _TRIALS + 1, axis=1)
            fixed = np.repeat(parameters[sought], _TRIALS)
            points = np.tile(starts, (len(fixed), 1, 1))
            points[np.arange(len(fixed)), :, fixed] = values[:, 1:].reshape(-1, 1)
            _, losses = self.best(np.broadcast_to(observed, (len(fixed), *observed.shape)), points, fixed)
            losses = np.column_stack([ends[sought, 0], losses.reshape(-1, _TRIALS)])
            last = _TRIALS - (losses <= ceiling)[:, ::-1].argmax(axis=1)
            around = np.arange(len(sought))[:, None], np.minimum(last[:, None] + [0, 1], _TRIALS)
            brackets[sought], ends[sought] = values[around], losses[around]
        return np.reshape([np.interp(ceiling, *limit) for limit in zip(ends, brackets, strict=True)], (2, 3))


def grid_starts(midpoints: np.ndarray, rates: np.ndarray, emphasis: np.ndarray) -> np.ndarray:
    """Returns the best steep, middling and gentle curve of a grid, since the loss often has a minimum of each kind."""
    width = np.diff(midpoints).min()
    centres = np.linspace(midpoints[0], midpoints[-1] + width, min(4 * len(midpoints) + 1, 200))
    weighted = emphasis * np.nan_to_num(rates)
    samples = np.arange(len(rates))
    starts = []
    for spreads in ([0.08, 0.16], [0.3, 0.55], [1, 2, 4]):
        centre, spread = (grid.ravel() for grid in np.meshgrid(centres, width * np.array(spreads)))
        shape = expit((midpoints[:, None] - centre) / spread)
        overlap, size = weighted @ shape, emphasis @ shape**2 + 1e-12
        top = np.clip(overlap / size, 0.01, 0.99)
        best = (top * (top * size - 2 * overlap)).argmin(axis=1)
        starts.append(np.column_stack([top[samples, best], centre[best], np.log(spread[best])]))
    return np.stack(starts, axis=1)
