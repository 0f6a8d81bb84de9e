"""Checks, before any run, that a program's templates can hold all the values of the design in their formats."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.design.plan import Plan
from sweep.languages.command.program import Command
from sweep.study.request.validation import Study

if TYPE_CHECKING:
    from sweep.design.factors import Factor

_LARGEST_SEED = 2**31 - 1
_QUANTILES = np.linspace(0.001, 0.999, 200)


def check_program_values(study: Study, searched: Sequence["Factor"] = ()) -> None:
    """Refuses or warns of values that a program would not get as they are. Does nothing for other models.

    `searched` are the factors of a question. Their values are only chosen later, so a spread of them is checked.
    """
    program = study.model.function
    if not isinstance(program, Command):
        return
    plan = study.plan
    values: dict[str, Any] = {name: [value] for name, value in plan.fixed.items()}
    if plan.seed_parameter:
        values[plan.seed_parameter] = [_LARGEST_SEED]
    sampled: set[str] = set()
    for number, axis in enumerate(plan.axes):
        is_run = _positions_in_use(plan, number)
        values |= {name: column[is_run].tolist() for name, column in axis.columns.items()}
        if axis.dim == "sample":
            sampled.update(axis.columns)
    for factor in searched:
        if not factor.vector:
            values[factor.name] = factor.quantile(_QUANTILES).tolist()
    for message in program.check_values(values, sampled):
        study.request.caution(message)


def _positions_in_use(plan: Plan, axis_number: int) -> Any:
    """Returns, for each position along an axis, whether some point there is not excluded."""
    shape = tuple(map(len, plan.axes))
    if not plan.has_exclusions:
        return np.ones(shape[axis_number], bool)
    other_axes = tuple(other for other in range(len(shape)) if other != axis_number)
    return ~plan.excluded.reshape(shape).all(axis=other_axes)
