"""Before any run: can a program be given all the values of the design, in the formats that its templates ask for?"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.languages.command.program import Command
from sweep.study.request.validation import Study

if TYPE_CHECKING:
    from sweep.design.factors import Factor

_LARGEST_SEED = 2**31 - 1
_QUANTILES = np.linspace(0.001, 0.999, 200)


def check_program_values(study: Study, searched: Sequence["Factor"] = ()) -> None:
    """`searched` are the factors of a question, whose values are only chosen later."""
    program, plan = study.model.function, study.plan
    if not isinstance(program, Command):
        return
    values: dict[str, Any] = {name: [value] for name, value in plan.fixed.items()}
    if plan.seed_parameter:
        values[plan.seed_parameter] = [_LARGEST_SEED]
    sampled: set[str] = set()
    shape = tuple(map(len, plan.axes))
    for number, axis in enumerate(plan.axes):
        is_run: Any = np.ones(len(axis), bool)
        if plan.has_exclusions:
            other_axes = tuple(other for other in range(len(shape)) if other != number)
            is_run = ~plan.excluded.reshape(shape).all(axis=other_axes)
        values |= {name: column[is_run].tolist() for name, column in axis.columns.items()}
        if axis.dim == "sample":
            sampled.update(axis.columns)
    for factor in searched:
        values[factor.name] = factor.quantile(_QUANTILES).tolist()
    for message in program.check_values(values, sampled):
        study.request.caution(message)
