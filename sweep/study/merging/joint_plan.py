"""The design that a merged folder shows: if possible, the smallest that has the runs of all its sources."""

from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design.axes import Axis
from sweep.design.keys import column_keys, value_key
from sweep.design.plan import Plan
from sweep.introspection.values import column, identity, is_number
from sweep.store.files.plans import Locator
from sweep.store.runs.layout import MOST_DIMENSIONS
from sweep.study.request.validation import MOST_RUNS

_POINTS_AT_A_TIME = 2**18
# A grid of all the values would be mostly runs that nobody asked for, if it had this many times the runs of the plans.
_SPARSE = 100


def joint_plan(plans: list[Plan]) -> Plan:
    """Returns a plan that has the runs of all the plans, or else the largest of them."""
    largest = max(plans, key=lambda plan: plan.size)
    if all(covers(largest, plan) for plan in plans):
        return largest
    joined = _joined(plans, largest)
    if joined is not None and all(covers(joined, plan) for plan in plans):
        return joined
    return largest


def covers(plan: Plan, other: Plan) -> bool:
    """Tells whether `plan` has all the runs that `other` asks for, and excludes none of them."""
    if plan is other:
        return True
    if other.replicates > plan.replicates:
        return False
    locator = Locator(plan)
    for start in range(0, other.points, _POINTS_AT_A_TIME):
        points = np.arange(start, min(start + _POINTS_AT_A_TIME, other.points))
        points = points[~other.excluded[points]]
        rows, runs = locator.find(other, points * other.replicates)
        if len(np.unique(rows[~plan.excluded[runs // plan.replicates]])) < len(points):
            return False
    return True


def _joined(plans: list[Plan], largest: Plan) -> Plan | None:
    """Puts together the values of each parameter, and the cases. A sample is taken from the largest plan."""
    if any(plan.precision != largest.precision or {*plan.names} != {*largest.names} for plan in plans):
        return None
    axes = []
    for axis in largest.axes:
        if _is_grid_axis(axis):
            axes.append(_grid_axis(axis.dim, plans))
        else:
            axes.append(_with_other_cases(axis, plans))
    fixed = {}
    for name, value in largest.fixed.items():
        axis = _grid_axis(name, plans)
        if len(axis) == 1:
            fixed[name] = value
        else:
            axes.append(axis)
    rules = [{identity(rule) for rule in plan.exclude} for plan in plans]
    joined = replace(
        largest,
        axes=tuple(axes),
        fixed=fixed,
        random=any(plan.random for plan in plans),
        replicates=max(plan.replicates for plan in plans),
        exclude=[rule for rule in largest.exclude if all(identity(rule) in known for known in rules)],
        left_out=None,
    )
    most_runs = min(MOST_RUNS, _SPARSE * sum(plan.size for plan in plans))
    if joined.size > most_runs or len(joined.sizes) > MOST_DIMENSIONS:
        return None
    return replace(joined, left_out=_left_out(joined, plans))


def _left_out(joined: Plan, plans: list[Plan]) -> np.ndarray | None:
    """Marks the points that some plan excludes, and none asks for."""
    if not any(plan.has_exclusions for plan in plans):
        return None
    is_excluded = np.zeros(joined.points, bool)
    is_asked_for = np.zeros(joined.points, bool)
    locator = Locator(joined)
    for plan in plans:
        for start in range(0, plan.points, _POINTS_AT_A_TIME):
            points = np.arange(start, min(start + _POINTS_AT_A_TIME, plan.points))
            rows, runs = locator.find(plan, points * plan.replicates)
            excluded = plan.excluded[points[rows]]
            is_excluded[runs[excluded] // joined.replicates] = True
            is_asked_for[runs[~excluded] // joined.replicates] = True
    return (is_excluded & ~is_asked_for).reshape([len(axis) for axis in joined.axes])


def _is_grid_axis(axis: Axis) -> bool:
    return list(axis.columns) == [axis.dim] and not axis.labels


def _grid_axis(name: str, plans: list[Plan]) -> Axis:
    """Returns an axis with each value that the plans fix or list. Numbers are sorted, and others keep their order."""
    by_key: dict[bytes, Any] = {}
    attrs: dict[str, Any] = {}
    for plan in plans:
        if name in plan.fixed:
            by_key.setdefault(value_key(name, plan.fixed[name]).tobytes(), plan.fixed[name])
        for axis in plan.axes:
            if axis.dim == name and _is_grid_axis(axis):
                attrs |= axis.attrs
                for key, value in zip(column_keys(name, axis.columns[name]), axis.columns[name].tolist(), strict=True):
                    by_key.setdefault(key.tobytes(), value)
    values = list(by_key.values())
    if all(map(is_number, values)):
        values.sort()
    return Axis(name, {name: column(values)}, attrs=attrs)


def _with_other_cases(axis: Axis, plans: list[Plan]) -> Axis:
    """Returns the cases of all plans that list the same parameters, each once and in the order of the plans."""
    if axis.dim != "case":
        return axis
    rows: dict[str, dict[str, Any]] = {}
    for plan in plans:
        for other in plan.axes:
            if other.dim != "case" or {*other.columns} != {*axis.columns} or {*other.labels} != {*axis.labels}:
                continue
            lists = {name: values.tolist() for name, values in {**other.columns, **other.labels}.items()}
            for position in range(len(other)):
                row = {name: lists[name][position] for name in sorted(lists)}
                rows.setdefault(identity(list(row.values())), row)
    if "case" in axis.labels and len({row["case"] for row in rows.values()}) < len(rows):
        return axis  # one name would stand for two cases
    columns = {name: column([row[name] for row in rows.values()]) for name in axis.columns}
    labels = {name: column([row[name] for row in rows.values()]) for name in axis.labels}
    return replace(axis, columns=columns, labels=labels)
