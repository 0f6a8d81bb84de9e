"""A run gets an int as an int and a float as a float. This finds where the function may have expected the other."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.errors import InputError
from sweep.introspection.definition import Model
from sweep.introspection.signature.parameters import Parameter
from sweep.introspection.values import column


def likely_types(model: Model, plan: Plan) -> dict[str, type]:
    """Returns the type that each parameter was probably written for, where the plan has numbers of the other type."""
    expected = {}
    for name, parameter in _open_parameters(model, plan).items():
        types_given = _types_given(plan, name)
        likely = float if types_given == {int, float} else parameter.likely_number_type
        if likely and types_given - {likely}:
            expected[name] = likely
    return expected


def ints_for_floats(model: Model, plan: Plan) -> list[str]:
    """Returns the parameters that have no annotation and a float as their default, and are given an int."""
    return [
        name
        for name, parameter in _open_parameters(model, plan).items()
        if parameter.likely_number_type is float and int in _types_given(plan, name)
    ]


def with_floats(plan: Plan, names: Collection[str]) -> Plan:
    """Returns the same runs with the same random streams, but with floats for the ints of these parameters."""

    def as_float(value: Any) -> Any:
        return float(value) if type(value) is int else value

    def as_floats(values: np.ndarray) -> np.ndarray:
        return column(list(map(as_float, values))) if values.dtype == object else values.astype(float)

    axes = []
    for axis in plan.axes:
        changed = {name: as_floats(values) for name, values in axis.columns.items() if name in names}
        axes.append(replace(axis, columns={**axis.columns, **changed}))
    fixed = {name: as_float(value) if name in names else value for name, value in plan.fixed.items()}
    return replace(plan, axes=tuple(axes), fixed=fixed)


def _open_parameters(model: Model, plan: Plan) -> dict[str, Parameter]:
    """Returns those of the plan's parameters for which no annotation chooses between int and float."""
    if model.external:
        return {}
    parameters = {}
    for name in plan.names:
        with suppress(InputError):  # a field that only the given object has
            parameters[name] = model.parameter(name)
    return {name: parameter for name, parameter in parameters.items() if parameter.leaves_number_type_open}


def _types_given(plan: Plan, name: str) -> set[type]:
    """Returns which of int and float occur among the values that the user gave a parameter."""
    if name in plan.fixed:
        is_default = name in plan.defaults and plan.fixed[name] is plan.defaults[name]
        return set() if is_default else {type(plan.fixed[name])} & {int, float}
    values = next(axis.columns[name] for axis in plan.axes if name in axis.columns)
    if values.dtype == object:
        return set(map(type, values)) & {int, float}
    return {int if values.dtype.kind == "i" else float}
