"""The points that a request leaves out, by rules or by functions."""

import inspect
import itertools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.runs.arguments import assembled
from sweep.errors import InputError, SweepWarning, naming, suggest
from sweep.introspection.definition import Model
from sweep.introspection.signature.annotations import signature_of
from sweep.introspection.values import label
from sweep.study.request.request import Request


def with_exclusions(plan: Plan, request: Request, model: Model) -> Plan:
    given, where = request.exclude, request.where("exclude")
    rules, left_out = [], None
    for rule in [given] if callable(given) or (given and isinstance(given, Mapping)) else given:
        if callable(rule):
            with naming(where):
                found = _by_function(rule, plan, model)
            left_out = found if left_out is None else left_out | found
        elif isinstance(rule, Mapping) and rule:
            rules.append({name: _values(name, own, plan, request, model) for name, own in rule.items()})
            # A file's rule may well be idle once its parameters are given other values.
            if "exclude" in request.overridden or not request.overridden & rule.keys():
                _report_idle(rules[-1], plan, where)
        else:
            raise InputError(f"{where}: give a function, or a list of rules such as {{ASI = 1, LSI = 1}}")
    plan = replace(plan, exclude=rules, left_out=left_out)
    if plan.has_exclusions and plan.excluded.all():
        raise InputError(f"{where}: every point is excluded: give other values, or drop the rule")
    return plan


def _values(name: str, given: Any, plan: Plan, request: Request, model: Model) -> list[Any]:
    values = given if isinstance(given, list) else [given]
    with naming(f"{request.where('exclude')}.{name}"):
        if not values:
            raise InputError("the list is empty: give the values to leave out")
        if not (name == "case" and any(axis.dim == "case" for axis in plan.axes)):
            values = [model.parameter(name).check(value, request.folder()) for value in values]
    return [near for value in values for near in plan.as_typed(name, value)]


def _report_idle(rule: dict[str, list[Any]], plan: Plan, where: str) -> None:
    idle = [f"{name} = {label(own)}" for name in rule for own in rule[name] if not plan.matching(name, [own]).any()]
    if not idle and not replace(plan, exclude=[rule]).excluded.any():
        idle = [" with ".join(f"{name} = {' or '.join(map(label, own))}" for name, own in rule.items())]
    if idle:
        warnings.warn(f"{where}: no point has {', or '.join(idle)}, so that leaves nothing out", SweepWarning, 5)


def _by_function(rule: Callable[..., Any], plan: Plan, model: Model) -> np.ndarray:
    """It is called once for each combination of the axes that it asks about."""
    labels = {name for axis in plan.axes for name in axis.labels if name == "case"}
    defaults = {
        name: own.default for name, own in model.parameters.items() if own.default is not inspect.Parameter.empty
    }
    known = {name.partition(".")[0] for name in plan.names} | labels | defaults.keys()
    asked = set()
    for name, own in signature_of(rule).parameters.items():
        if own.kind is own.VAR_KEYWORD:
            asked |= known
        elif name in known:
            asked.add(name)
        elif own.default is own.empty:
            raise InputError(f"the function asks for {name!r}, which is not a parameter: {suggest(name, known)}")

    def wanted(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: own for name, own in values.items() if name.partition(".")[0] in asked}

    choices = []
    for axis in plan.axes:
        columns = {name: own.tolist() for name, own in wanted({**axis.columns, **axis.labels}).items()}
        choices.append([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)] or [{}])
    fixed, rest, found = wanted(plan.fixed), wanted(defaults), []
    for parts in itertools.product(*choices):
        values = fixed | {name: own for part in parts for name, own in part.items()}
        try:
            found.append(bool(rule(**rest | assembled(values, model.parameters))))
        except Exception as error:
            place = " ".join(f"{name}={label(own)}" for name, own in values.items())
            raise InputError(f"the function fails at {place}: {type(error).__name__}: {error}") from error
    if not any(found):
        warnings.warn("exclude: the function is true at no point, so it leaves nothing out", SweepWarning, 5)
    return np.reshape(found, tuple(map(len, choices)))
