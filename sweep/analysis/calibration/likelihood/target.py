"""The posterior density on the priors' normal scores, with one `Target` for each combination of choices."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sweep.analysis.calibration.measurement import Measurement, Scales
from sweep.design.factors import Factor

MOST_COMBINATIONS = 16
FARTHEST_SCORE = 7.0
_FEW_COMBINATIONS = 6  # up to which whole numbers are taken one by one, as choices are
_GRAIN = 2.0**-34  # of a score: coarser than what processors differ by, since a run is found again by its values
_SCORES = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 14_001)


@dataclass(frozen=True)
class Cell:
    """The stretch of a prior's quantiles that one choice, or one whole number, takes up."""

    number: int
    start: float
    width: float


class Target:
    """The posterior density for one combination of choices.

    Each parameter in `cells` is held at one value: its score only says where in that cell a draw lies.
    """

    def __init__(
        self, factors: list[Factor], error_only: Collection[str], measurement: Measurement, cells: dict[int, Cell]
    ) -> None:
        self.measurement = measurement
        self.cells = cells
        self.dimensions = len(factors)
        self.log_prior = sum(math.log(cell.width) for cell in cells.values())
        free = [index for index in range(len(factors)) if index not in cells]
        self.model_axes = [index for index in free if factors[index].name not in error_only]
        self.error_axes = [index for index in free if factors[index].name in error_only]
        self.whole_axes = [index for index in free if factors[index].integer]
        self._scale_axes = {
            factor.name: index for index, factor in enumerate(factors) if factor.name in measurement.scale_names
        }
        self._starts = np.zeros(len(factors))
        self._widths = np.ones(len(factors))
        for index, cell in cells.items():
            self._starts[index], self._widths[index] = cell.start, cell.width
        # Quantile functions are too slow to call at every step of a chain.
        self._tables = {}
        for index in {*self.whole_axes, *self._scale_axes.values()}:
            if index in cells:
                middle = np.full(len(_SCORES), cells[index].start + cells[index].width / 2)
                self._tables[index] = factors[index].quantile(middle).astype(float)
            else:
                self._tables[index] = _unrounded(factors[index]).quantile(special.ndtr(_SCORES))

    def shares(self, scores: np.ndarray) -> np.ndarray:
        """Maps scores to quantiles of the priors."""
        return self._starts + self._widths * special.ndtr(np.clip(scores, -FARTHEST_SCORE, FARTHEST_SCORE))

    def scores_of(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns which of these points have this target's choices, and the scores of those."""
        within = (shares - self._starts) / self._widths
        inside = ((within > 0) & (within < 1)).all(axis=1)
        return inside, special.ndtri(within[inside])

    def _values(self, scores: np.ndarray, axis: int) -> np.ndarray:
        values = np.interp(scores[..., axis], _SCORES, self._tables[axis])
        return np.rint(values) if axis in self.whole_axes else values

    def centred(self, scores: np.ndarray) -> np.ndarray:
        """Moves each whole number to the middle of its stretch of scores, where the outputs are smooth."""
        if not self.whole_axes:
            return scores
        scores = scores.copy()
        for axis in self.whole_axes:
            scores[..., axis] = np.interp(self._values(scores, axis), self._tables[axis], _SCORES)
        return scores

    def unit_steps(self, point: np.ndarray) -> np.ndarray:
        """Returns the stretch of scores that each whole number takes up here, and 0 for other parameters."""
        steps = np.zeros(self.dimensions)
        for axis in self.whole_axes:
            ends = np.interp(self._values(point, axis) + np.array([-0.5, 0.5]), self._tables[axis], _SCORES)
            steps[axis] = np.ptp(np.clip(ends, point[axis] - 1, point[axis] + 1))
        return steps

    def scales(self, scores: np.ndarray) -> Scales:
        return {name: self._values(scores, axis) for name, axis in self._scale_axes.items()}

    def log_likelihood(self, scores: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self.measurement.log_likelihood(outputs, self.scales(scores))

    def log_density(self, scores: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """Returns the log of likelihood times prior, whose integral over all targets is the evidence."""
        log_prior = self.log_prior - (np.sum(scores**2, axis=1) + self.dimensions * math.log(2 * math.pi)) / 2
        return self.log_likelihood(scores, outputs) + log_prior


class Batch:
    """Points of one target to run. The sampler fills in what they gave, and drops any that the budget did not reach."""

    def __init__(self, target: Target, scores: np.ndarray) -> None:
        self.target = target
        self.scores = np.rint(np.clip(scores, -FARTHEST_SCORE, FARTHEST_SCORE) / _GRAIN) * _GRAIN
        self.reached = np.zeros(len(scores), bool)
        self.outputs = np.empty((0, 0))
        self.lost = np.empty(0, bool)  # failed, or lacks a value
        self.log_density = np.empty(0)

    def fill(self, reached: np.ndarray, outputs: np.ndarray, lost: np.ndarray) -> None:
        """Keeps the points that the budget `reached`, with what their runs gave."""
        self.reached = reached
        self.scores = self.scores[reached]
        self.outputs = outputs
        self.lost = lost
        self.log_density = self.target.log_density(self.scores, outputs)

    @property
    def has_possible_run(self) -> bool:
        """Whether any of its runs could have led to the data."""
        return bool(np.isfinite(self.log_density).any())


def count_combinations(factors: list[Factor]) -> int:
    """Counts the combinations of the parameters that have choices."""
    return math.prod(len(factor.choices) for factor in factors if factor.choices is not None)


def targets_of(factors: list[Factor], error_only: Collection[str], measurement: Measurement) -> list[Target]:
    """Returns a target for each combination of choices. A few whole numbers count as choices too."""
    cells = {}
    for index, factor in enumerate(factors):
        if factor.choices is not None:
            count = len(factor.choices)
            cells[index] = [Cell(number, number / count, 1 / count) for number in range(count)]
    for index, factor in enumerate(factors):
        combinations = math.prod(map(len, cells.values()))
        if factor.integer and combinations * (factor.high - factor.low + 1) <= _FEW_COMBINATIONS:
            cells[index] = _cells_of_whole_numbers(factor)
    return [
        Target(factors, error_only, measurement, dict(zip(cells, combination, strict=True)))
        for combination in itertools.product(*cells.values())
    ]


def _unrounded(factor: Factor) -> Factor:
    if not factor.integer:
        return factor
    return replace(factor, integer=False, low=factor.low - 0.5, high=factor.high + 0.5)


def _cells_of_whole_numbers(factor: Factor) -> list[Cell]:
    shares = special.ndtr(_SCORES)
    edges = np.interp(np.arange(factor.low + 0.5, factor.high), _unrounded(factor).quantile(shares), shares)
    pairs = enumerate(itertools.pairwise([0.0, *edges, 1.0]))
    return [Cell(number, start, end - start) for number, (start, end) in pairs if end > start]
