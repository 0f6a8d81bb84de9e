"""An optimisation with its names: ranges and goals in, the best decision and its cautions out."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from sweep.analysis.optimisation.answer import Layout, names_in_answer
from sweep.analysis.optimisation.conclusion import Conclusion
from sweep.analysis.optimisation.goals import MAXIMISE, MINIMISE, Goal
from sweep.analysis.optimisation.search.inquiry import OptimisationInquiry
from sweep.analysis.optimisation.space import Space, check_ranges
from sweep.analysis.optimisation.uncertain import Uncertain
from sweep.analysis.questions import Across, Answer
from sweep.design.factors import Factor
from sweep.design.regions import Region
from sweep.engine.outcome import Column
from sweep.errors import InputError, SweepError, suggest

_ARGUMENT_OF_SIGN = {MAXIMISE: "maximize", MINIMISE: "minimize", 0: "limits"}


class Optimisation:
    """The question of which values of some parameters give the best outputs, within limits on others."""

    def __init__(
        self,
        ranges: list[Factor],
        goals: list[Goal],
        uncertain: Uncertain | None,
        budget: int,
        setting_names: Sequence[str] = (),
        region: Region | None = None,
    ) -> None:
        """Checks the ranges, and that the answer has room for all names, with those of the settings."""
        check_ranges(ranges)
        name, uses = Counter([*names_in_answer(ranges, goals), *set(setting_names)]).most_common(1)[0]
        if uses > 1:
            raise InputError(
                f"the answer would need the name {name} twice: rename that parameter or output, or if an output is "
                f"named like a parameter, ask for {name}_out"
            )
        self._ranges = ranges
        self._region = region
        self._goals = goals
        self._uncertain = uncertain
        self._budget = budget
        self.factors = [*ranges, *uncertain.factors] if uncertain else ranges
        self._seen_outputs: set[str] = set()

    @property
    def outputs(self) -> list[str]:
        return [goal.output for goal in self._goals]

    def begin(self, seed: int) -> OptimisationInquiry:
        space = Space(self._ranges, self._region)
        return OptimisationInquiry(space, self._goals, self._uncertain, self._budget, seed)

    def values_of(self, blocks: Sequence[Mapping[str, Column]]) -> list[np.ndarray]:
        columns = {name: column for block in blocks for name, column in block.items()}
        self._seen_outputs |= columns.keys()
        for goal in self._goals:
            name, argument = goal.output, _ARGUMENT_OF_SIGN[goal.sign]
            if name not in self._seen_outputs:
                raise InputError(f"{argument}: no run gives {name!r}: {suggest(name, columns)}")
            if name in columns and (columns[name].dims or columns[name].values.dtype.kind not in "biuf"):
                raise InputError(f"{argument}: {name} is not a single number: name an output that is")
        values = []
        for block in blocks:
            missing = np.full(len(next(iter(block.values())).values), np.nan)
            by_output = [block[name].values.astype(float) if name in block else missing for name in self.outputs]
            values.append(np.column_stack(by_output))
        return values

    def answer(self, inquiries: Sequence[OptimisationInquiry], across: Across) -> Answer:
        conclusions = [Conclusion(inquiry, inquiry.surrogate) if inquiry.surrogate else None for inquiry in inquiries]
        if not any(conclusions):
            raise SweepError(
                f"there is no answer: no run gave a finite value of {' and of '.join(self.outputs)}: mend the model, "
                "or change the ranges"
            )
        return Layout(self._ranges, self._goals, conclusions, across).answer()
