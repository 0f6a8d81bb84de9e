"""Finds runs of a stored sweep by their parameters' values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.errors import InputError, suggest
from sweep.introspection.signature.conversion import parse
from sweep.introspection.values import from_numpy, label


def matching_points(plan: Plan, choice: Mapping[str, Any]) -> np.ndarray:
    """A mask over the axes. A value may also be given as it would be typed."""
    matches = np.ones([len(axis) for axis in plan.axes], bool)
    known = [*plan.sizes, *plan.names]
    for name, value in choice.items():
        if name not in known and name != "replicate":
            raise InputError(f"{name}: the sweep has no such parameter: {suggest(name, known)}")
        if name != "replicate":
            matches &= _matching(plan, name, from_numpy(value))
    if not matches.any():
        raise InputError("no point of the sweep has all these values: `sweep summary` lists the points")
    return matches


def _matching(plan: Plan, name: str, value: Any) -> np.ndarray:
    text, held = label(value), np.fromiter([plan.fixed.get(name)], object, 1)
    for axis in plan.axes:
        held = {**axis.labels, **axis.columns}.get(name, held)
    alike = [own for own in held if label(own) == text] if held.dtype == object else []
    if not (found := plan.matching(name, [*plan.as_typed(name, parse(text)), text, *alike])).any():
        listed = list(dict.fromkeys(map(label, held[: 10**5].tolist())))[:8] if name in plan.varied else []
        raise InputError(f"{name}={text} is not in the sweep" + (f": it has {', '.join(listed)}" if listed else ""))
    return found


def chosen_replicate(plan: Plan, given: Any) -> int:
    if (replicate := parse(str(given))) not in range(plan.replicates):
        raise InputError(f"replicate={given} is not in the sweep: give 0 to {plan.replicates - 1}")
    return int(replicate)


def one_run(plan: Plan, choice: Mapping[str, Any]) -> int:
    matches = matching_points(plan, choice)
    open_dims = [
        axis.dim
        for axis, places in zip(plan.axes, matches.nonzero() if plan.axes else (), strict=True)
        if len(set(places)) > 1
    ]
    if plan.replicates > 1 and "replicate" not in choice:
        open_dims.append("replicate")
    if open_dims:
        raise InputError(f"more than one run fits: add {' '.join(f'{dim}=…' for dim in open_dims)}")
    return int(matches.argmax()) * plan.replicates + chosen_replicate(plan, choice.get("replicate", 0))
