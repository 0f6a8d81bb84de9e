"""Finds runs of a stored sweep by their parameters' values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.errors import InputError, suggest
from sweep.introspection.signature.conversion import parse
from sweep.introspection.values import from_numpy, label

_VALUES_TO_LIST = 8
_VALUES_TO_SEARCH = 10**5  # for those to list


def matching_points(plan: Plan, choice: Mapping[str, Any]) -> np.ndarray:
    """Returns a mask over the axes. A value may also be given as it would be typed."""
    matches = np.ones([len(axis) for axis in plan.axes], bool)
    known = [*plan.sizes, *plan.names]
    for name, value in choice.items():
        if name == "replicate":
            continue
        if name not in known:
            raise InputError(f"{name}: the sweep has no such parameter: {suggest(name, known)}")
        matches &= _matching(plan, name, from_numpy(value))
    if not matches.any():
        raise InputError("no point of the sweep has all these values: `sweep summary` lists the points")
    return matches


def _matching(plan: Plan, name: str, value: Any) -> np.ndarray:
    text = label(value)
    stored = _stored_values(plan, name)
    readings = [*plan.as_typed(name, parse(text)), text]
    if stored.dtype == object:
        readings += [candidate for candidate in stored if label(candidate) == text]
    matches = plan.matching(name, readings)
    if matches.any():
        return matches
    message = f"{name}={text} is not in the sweep"
    if name in plan.varied:
        labels = dict.fromkeys(map(label, stored[:_VALUES_TO_SEARCH].tolist()))
        message += f": it has {', '.join(list(labels)[:_VALUES_TO_LIST])}"
    raise InputError(message)


def _stored_values(plan: Plan, name: str) -> np.ndarray:
    for axis in plan.axes:
        along_axis = {**axis.labels, **axis.columns}
        if name in along_axis:
            return along_axis[name]
    return np.fromiter([plan.fixed.get(name)], object, 1)


def chosen_replicate(plan: Plan, given: Any) -> int:
    """Returns the number of the replicate, which may be given as text."""
    replicate = parse(str(given))
    if replicate not in range(plan.replicates):
        raise InputError(f"replicate={given} is not in the sweep: give 0 to {plan.replicates - 1}")
    return int(replicate)


def one_run(plan: Plan, choice: Mapping[str, Any]) -> int:
    """Returns the number of the run that has these values, or raises unless there is just one."""
    matches = matching_points(plan, choice)
    positions_by_axis = matches.nonzero() if plan.axes else ()
    open_dims = [axis.dim for axis, positions in zip(plan.axes, positions_by_axis, strict=True) if np.ptp(positions)]
    if plan.replicates > 1 and "replicate" not in choice:
        open_dims.append("replicate")
    if open_dims:
        raise InputError(f"more than one run fits: add {' '.join(f'{dim}=…' for dim in open_dims)}")
    point = int(matches.argmax())
    return point * plan.replicates + chosen_replicate(plan, choice.get("replicate", 0))
