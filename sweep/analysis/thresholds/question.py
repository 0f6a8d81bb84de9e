"""A threshold search with its names: a range in, the crossing and its cautions out."""

from collections.abc import Mapping, Sequence

import numpy as np

from sweep.analysis.questions import Across, Answer, Columns
from sweep.analysis.thresholds.cautions import cautions
from sweep.analysis.thresholds.conclusion import Conclusion, conclude
from sweep.analysis.thresholds.crossing import labelled_crossings
from sweep.analysis.thresholds.response import read_statistic
from sweep.analysis.thresholds.roots import Crossings
from sweep.analysis.thresholds.scale import Threshold
from sweep.analysis.thresholds.search import crossings_of, next_places
from sweep.design.factors import Factor
from sweep.engine.outcome import Column
from sweep.errors import InputError, suggest

_LEVEL = 0.95


class Search:
    """The question of where, along one parameter, a statistic of an output meets a target."""

    def __init__(self, factors: list[Factor], output: str, target: float, statistic: str | float) -> None:
        if len(factors) != 1:
            raise InputError("range: one parameter is searched: put the others in `across`, to trace a contour")
        (factor,) = self.factors = factors
        if factor.choices is not None or factor.distribution is not None:
            raise InputError(f"range: {factor.name} needs [low, high], with scale and integer if wanted")
        self.outputs = [output]
        statistic = read_statistic(statistic, target)
        self.threshold = Threshold(factor.name, factor.low, factor.high, factor.log, output, statistic, float(target))
        self._has_seen_output = False

    def begin(self, seed: int) -> "_Inquiry":
        return _Inquiry(self.factors[0], self.threshold, seed)

    def values_of(self, blocks: Sequence[Mapping[str, Column]]) -> list[np.ndarray]:
        name = self.threshold.output
        columns = {key: column for block in blocks for key, column in block.items()}
        if name not in columns and not self._has_seen_output:
            raise InputError(f"output: no run gives {name!r}: {suggest(name, columns)}")
        self._has_seen_output = True
        if name in columns and (columns[name].dims or columns[name].values.dtype.kind not in "biuf"):
            raise InputError(f"output: {name} is not a single number: name an output that is")
        values = []
        for block in blocks:
            if name in block:
                values.append(block[name].values.astype(float)[:, None])
            else:
                runs = len(next(iter(block.values())).values)
                values.append(np.full((runs, 1), np.nan))
        return values

    def answer(self, inquiries: Sequence["_Inquiry"], across: Across) -> Answer:
        conclusions = [inquiry.conclusion() for inquiry in inquiries]
        limits = np.array([self.threshold.limits(conclusion) for conclusion in conclusions])
        if self.factors[0].integer:
            limits[:, 1:] = np.column_stack([np.floor(limits[:, 1] + 1e-9), np.ceil(limits[:, 2] - 1e-9)])
        answer = labelled_crossings(self.threshold, conclusions, limits, across, _LEVEL)
        notes = [
            list(cautions(self.threshold, conclusion, inquiry.places, inquiry.outputs))
            for conclusion, inquiry in zip(conclusions, inquiries, strict=True)
        ]
        answer.attrs["warnings"] = across.merged(notes)
        return {"solution": answer}


class _Inquiry:
    """The search at one setting, with the places and outputs of its runs so far."""

    def __init__(self, factor: Factor, threshold: Threshold, seed: int) -> None:
        self._factor = factor
        self._threshold = threshold
        self._seed = seed
        self.places = np.empty(0)
        self.outputs = np.empty(0)
        self._proposed = np.empty(0)  # the places of the last round
        self._done = 0  # points proposed, with those that were then excluded

    def crossings(self) -> Crossings | None:
        return crossings_of(self.places, self.outputs, self._threshold.statistic, self._threshold.target, _LEVEL, [])

    def conclusion(self) -> Conclusion | None:
        return conclude(self.places, self.outputs, self._threshold.statistic, self._threshold.target, _LEVEL, [])

    def propose(self, most: int) -> Columns:
        factor = self._factor
        place = self._threshold.place
        steps = (1e-10, 1e-10)
        if factor.integer:
            near = place(np.array([factor.low + 1, factor.high - 1]))
            steps = (1.5 * near[0], 1.5 * (1 - near[1]))
        places = next_places(self.crossings(), self._done, self._seed, steps)[:most]
        values = factor.rounded(factor.between(factor.low, factor.high, places))
        self._proposed = place(values)
        self._done += len(values)
        return {factor.name: values}

    def learn(self, values: np.ndarray, excluded: np.ndarray) -> None:
        self.places = np.r_[self.places, self._proposed[~excluded]]
        self.outputs = np.r_[self.outputs, values[~excluded, 0]]
