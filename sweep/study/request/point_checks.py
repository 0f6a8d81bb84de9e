"""Asks a model's own `check` about the points of a design, before anything runs."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.runs.arguments import assembled
from sweep.errors import ImpossiblePoint, InputError, SweepWarning, naming
from sweep.introspection.definition import Model
from sweep.study.request.request import Request

_POINTS_TO_CHECK = 200


def with_checked_points(plan: Plan, request: Request, model: Model) -> Plan:
    """Returns the plan without the points that the model calls impossible, and raises for one that it refuses.

    A large design is checked at a spread of its points, unless one of those is impossible.
    """
    spread = np.random.default_rng(0).choice(plan.points, min(plan.points, _POINTS_TO_CHECK), replace=False)
    with naming(str(request.file or "")):
        reasons = _impossible_points(plan, model, np.sort(spread).tolist())
        if not reasons:
            return plan
        if plan.points > _POINTS_TO_CHECK:
            reasons = _impossible_points(plan, model, range(plan.points))
        first_reason = next(iter(reasons.values()))
        plan = _without_points(plan, list(reasons))
        # A question's points are the ends of its ranges, all of which must be possible.
        if request.question or plan.excluded.all():
            raise InputError(first_reason)
    count = "1 point is" if len(reasons) == 1 else f"{len(reasons):,} points are"
    warnings.warn(f"{count} left out as impossible, the first {first_reason}", SweepWarning, stacklevel=5)
    return plan


def _impossible_points(plan: Plan, model: Model, points: Iterable[int]) -> dict[int, str]:
    """Returns the model's reason for each of these points that is impossible."""
    reasons: dict[int, str] = {}
    if model.declared.check is None:
        return reasons
    for point in points:
        if plan.has_exclusions and plan.excluded[point]:
            continue
        values = " ".join(plan.describe(point * plan.replicates)[: len(plan.axes)])
        place = f"at {values}" if values else ""
        with naming(place):
            try:
                model.declared.check(assembled(plan.parameters(point), model.parameters))
            except ImpossiblePoint as error:
                reasons[point] = f"{place}: {error}" if place else str(error)
    return reasons


def _without_points(plan: Plan, points: list[int]) -> Plan:
    left_out = np.zeros([len(axis) for axis in plan.axes], bool)
    left_out.flat[points] = True
    if plan.left_out is not None:
        left_out |= plan.left_out
    return replace(plan, left_out=left_out)
