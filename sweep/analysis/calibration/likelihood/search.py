"""Finds the posterior's modes, by Levenberg–Marquardt descents that advance side by side.

scipy's `least_squares` asks for one point at a time and cannot pause, so it could not fill a round.
"""

import math
from collections.abc import Iterator

import numpy as np

from sweep.analysis.calibration.likelihood.target import Batch, Target

_MOST_ITERATIONS = 40
_SETTLED = 0.05  # a gain in log density that is not worth another iteration
_FIRST_DIFFERENCE, _LARGEST_DIFFERENCE = 0.01, 0.4  # of a score
_DAMPINGS = np.r_[0, np.geomspace(1e-2, 1e16, 109)]


class Descent:
    """A descent from one of the prior's runs to a mode. `steps` yields each batch of runs that it needs."""

    def __init__(self, target: Target, point: np.ndarray, outputs: np.ndarray, others: "list[Descent]") -> None:
        self.target = target
        self.point = point
        self._outputs = outputs
        self.log_density = float(target.log_density(point[None], outputs[None])[0])
        self.precision = np.eye(target.dimensions)
        self.is_finished = False
        self.is_duplicate = False  # it ran into a mode that was known
        self._others = others
        self._radius = 1.0
        self._differences = np.full(target.dimensions, _FIRST_DIFFERENCE)
        self._coarseness = 1.0  # grows where a solver's rounding or steps spoil small differences
        self.steps = self._descend()

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the Laplace approximation at the current point."""
        precisions, axes = np.linalg.eigh(self.precision)
        within_whole_numbers = np.diag(self.target.unit_steps(self.point) ** 2 / 12)
        return (axes / np.maximum(precisions, 1)) @ axes.T + within_whole_numbers

    @property
    def log_mass(self) -> float:
        """The log of the density's integral around the point, by the Laplace approximation."""
        return self.log_density + np.linalg.slogdet(2 * math.pi * self.covariance)[1] / 2

    def _descend(self) -> Iterator[Batch]:
        stalls = 0
        for _ in range(_MOST_ITERATIONS):
            before = self.log_density
            yield from self._linearise()
            promised = self._gradient @ np.linalg.lstsq(self.precision, self._gradient, rcond=1e-15)[0] / 2
            if promised < self._least_gain() and self._differences_suit:
                break
            yield from self._step()
            if self._is_in_known_mode():
                self.is_duplicate = True
                break
            if self.log_density - before < self._least_gain():
                stalls += 1
                most_stalls = 3 if self.shortfall() < _SETTLED else 2
                if stalls >= most_stalls or self.shortfall() > 50 * promised:
                    break
                if self.log_density == before:
                    self._coarseness *= 5
                    self._differences = np.minimum(5 * self._differences, _LARGEST_DIFFERENCE)
        self.is_finished = True

    def _rivals(self) -> "list[Descent]":
        return [other for other in self._others if other.target is self.target and other is not self]

    def shortfall(self) -> float:
        """Returns how far its log density lies below the best descent's."""
        return max([0.0, *(other.log_density - self.log_density for other in self._rivals())])

    def _least_gain(self) -> float:
        """Returns the gain that is worth another iteration. A descent far behind must be catching up."""
        return _SETTLED + 0.04 * max(self.shortfall() - 5, 0)

    def _is_in_known_mode(self) -> bool:
        for other in self._rivals():
            if other.log_density >= self.log_density and not other.is_duplicate:
                offset = self.point - other.point
                if max(offset @ other.precision @ offset, offset @ self.precision @ offset) < 4 + len(offset):
                    return True
        return False

    def _terms(self, scores: np.ndarray, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.target.measurement.terms(outputs, self.target.scales(scores))

    @np.errstate(invalid="ignore", over="ignore")
    def _slopes(self, scores: np.ndarray, outputs: np.ndarray, axes: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Returns the slopes of the residuals and the constants along `axes`, or NaN where a run failed."""
        residuals, constants = self._terms(np.vstack([self.point, scores]), np.vstack([self._outputs, outputs]))
        shifts = (self.target.centred(scores) - self.target.centred(self.point))[np.arange(len(axes)), axes]
        shifts = np.where(shifts == 0, np.nan, shifts)[:, None]
        return (residuals[1:] - residuals[0]) / shifts, (constants[1:] - constants[0]) / shifts

    def _linearise(self) -> Iterator[Batch]:
        """Sets the gradient and precision by differences that move the residuals more than rounding does."""
        target = self.target
        count = self.target.dimensions
        sizes = np.maximum(self._differences, target.unit_steps(self.point))
        shifts = np.diag(np.where(self.point > 0, -sizes, sizes))
        slopes, constant_slopes = np.zeros((2, count, len(self._outputs)))
        axes = target.error_axes
        if axes:
            unchanged = np.tile(self._outputs, (len(axes), 1))
            slopes[axes], constant_slopes[axes] = self._slopes(self.point + shifts[axes], unchanged, axes)
        axes = target.model_axes
        for direction in (1, -1):  # the other way where a run failed
            if axes:
                batch = Batch(target, self.point + direction * shifts[axes])
                yield batch
                slopes[axes], constant_slopes[axes] = self._slopes(batch.scores, batch.outputs, axes)
                axes = [axis for axis in axes if not np.isfinite(slopes[axis]).all()]
        unknown = ~(np.abs(slopes) + np.abs(constant_slopes) < 1e100).all(axis=1)
        slopes[unknown] = constant_slopes[unknown] = 0

        self._slopes_here = slopes
        self._residuals = self._terms(self.point[None], self._outputs[None])[0][0]
        self._gradient = slopes @ self._residuals + constant_slopes.sum(axis=1) / 2 + self.point
        # The second term makes this Fisher's information about a scale, too.
        self.precision = slopes @ slopes.T + constant_slopes @ constant_slopes.T / 4 + np.eye(count)

        wanted_change = self._coarseness * (0.1 + 0.005 * np.linalg.norm(self._residuals))
        suited = np.clip(wanted_change / (np.linalg.norm(slopes, axis=1) + 1e-300), 1e-8, _LARGEST_DIFFERENCE)
        self._differences_suit = (np.abs(np.log(suited / self._differences))[target.model_axes] < 3).all()
        self._differences = suited

    def _move(self, gradient: np.ndarray, radius: float) -> np.ndarray:
        """Returns the least damped step that is no longer than `radius`."""
        precisions, axes = np.linalg.eigh(self.precision)
        moves = -(gradient @ axes / (np.maximum(precisions, 1) + _DAMPINGS[:, None])) @ axes.T
        lengths = np.linalg.norm(moves, axis=1)
        chosen = np.argmax(lengths <= radius) if lengths[-1] <= radius else -1
        move = moves[chosen] * min(1, radius / (lengths[chosen] + 1e-300))
        whole = self.target.whole_axes
        if whole:
            # The other parameters make up for the rounding.
            rest = [axis for axis in range(len(move)) if axis not in whole]
            rounding = (self.target.centred(self.point + move) - self.point - move)[whole]
            damped = self.precision + _DAMPINGS[chosen] * np.eye(len(move))
            move[whole] += rounding
            move[rest] -= np.linalg.lstsq(damped[np.ix_(rest, rest)], damped[np.ix_(rest, whole)] @ rounding)[0]
        return move

    def _step(self) -> Iterator[Batch]:
        """Tries three lengths at once. If none gains much, tries them bent along the valley, and shorter ones."""
        longest = np.linalg.norm(self._move(self._gradient, min(2.5 * self._radius, 3)))
        moves = np.array([self._move(self._gradient, longest * share) for share in (1.001, 0.4, 0.12)])
        batch = Batch(self.target, self.point + moves)
        yield batch
        batches = [batch]
        promised = -self._gradient @ moves[1] - moves[1] @ self.precision @ moves[1] / 2
        if batch.log_density.max() - self.log_density < promised / 2:
            retries = [self._move(self._gradient, longest * share) for share in (0.03, 0.005)]
            for move, residuals in zip(moves[:2], self._terms(batch.scores, batch.outputs)[0], strict=False):
                if (np.abs(residuals) < 1e100).all():
                    curvature = residuals - self._residuals - move @ self._slopes_here
                    retries.append(move + self._move(self._slopes_here @ curvature, np.linalg.norm(move) / 2))
            batches.append(Batch(self.target, self.point + np.array(retries)))
            yield batches[-1]
        batch = max(batches, key=lambda tried: tried.log_density.max())
        best = np.argmax(batch.log_density)
        if batch.log_density[best] > self.log_density:
            self._radius = float(np.linalg.norm(batch.scores[best] - self.point))
            self.point = batch.scores[best]
            self._outputs = batch.outputs[best]
            self.log_density = float(batch.log_density[best])


class Search:
    """Descents from the prior's runs, best first, and from each target in turn."""

    def __init__(self, targets: list[Target], shares: np.ndarray, outputs: np.ndarray) -> None:
        self.descents: list[Descent] = []
        self.runs = 0
        ranked = []
        for target in targets:
            inside, scores = target.scores_of(shares)
            scores = _with_best_scales(target, target.centred(scores), outputs[inside])
            log_density = target.log_density(scores, outputs[inside])
            for rank, row in enumerate(np.argsort(-log_density, kind="stable")):
                if np.isfinite(log_density[row]):
                    ranked.append((rank, target, scores[row], outputs[inside][row]))
        self._starts = [start[1:] for start in sorted(ranked, key=lambda start: start[0])]

    @property
    def is_exhausted(self) -> bool:
        return not self._starts and all(descent.is_finished for descent in self.descents)

    @property
    def has_settled(self) -> bool:
        """Whether the best descent of every target has finished."""
        leaders = {
            descent.target: descent for descent in sorted(self.descents, key=lambda descent: descent.log_density)
        }
        return bool(leaders) and all(descent.is_finished for descent in leaders.values())

    @property
    def modes(self) -> list[Descent]:
        """The finished descents that found a new mode, heaviest first."""
        finished = [descent for descent in self.descents if descent.is_finished and not descent.is_duplicate]
        return sorted(finished, key=lambda descent: -descent.log_mass)

    def finishing_round(self) -> list[Batch]:
        """Returns the next batch of each descent under way that is close enough to the best to matter."""
        promising = [descent for descent in self.descents if not descent.is_finished and descent.shortfall() < 8]
        batches = _next_batches(promising)
        self.runs += sum(len(batch.scores) for batch in batches)
        return batches

    def next_round(self, side_by_side: int) -> list[Batch]:
        """Returns the next batch of each descent under way, and of new ones until there are `side_by_side`."""
        under_way = [descent for descent in self.descents if not descent.is_finished]
        batches = _next_batches(under_way)
        while self._starts and len(batches) < side_by_side:
            self.descents.append(Descent(*self._starts.pop(0), self.descents))
            batches += _next_batches(self.descents[-1:])
        self.runs += sum(len(batch.scores) for batch in batches)
        return batches


def _next_batches(descents: list[Descent]) -> list[Batch]:
    """Advances each descent, and returns the batches of those that did not finish."""
    batches = [next(descent.steps, None) for descent in descents]
    return [batch for batch in batches if batch is not None]


def _with_best_scales(target: Target, scores: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """Moves each scale of error that the model does not take to its best value, which needs no run."""
    scores = scores.copy()
    candidates = np.linspace(-2.5, 2.5, 11)
    for axis in target.error_axes:
        densities = []
        for candidate in candidates:
            scores[:, axis] = candidate
            densities.append(target.log_density(scores, outputs))
        scores[:, axis] = candidates[np.argmax(densities, axis=0)]
    return scores
