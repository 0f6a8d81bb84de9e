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
    """Returns the plan with the request's exclusions. Warns of one that leaves nothing out."""
    where = request.where("exclude")
    rules = []
    left_out = None
    for rule in _as_list(request.exclude):
        if callable(rule):
            with naming(where):
                matches = _points_matching(rule, plan, model)
            left_out = matches if left_out is None else left_out | matches
        elif isinstance(rule, Mapping) and rule:
            checked_rule = {name: _checked_values(name, values, plan, request, model) for name, values in rule.items()}
            rules.append(checked_rule)
            # A file's rule may well match nothing once its parameters are given other values.
            if "exclude" in request.overridden or not request.overridden & rule.keys():
                _warn_if_unmatched(checked_rule, plan, where)
        else:
            raise InputError(f"{where}: give a function, or a list of rules such as {{ASI = 1, LSI = 1}}")
    plan = replace(plan, exclude=rules, left_out=left_out)
    if plan.has_exclusions and plan.excluded.all():
        raise InputError(f"{where}: every point is excluded: give other values, or drop the rule")
    return plan


def _as_list(exclude: Any) -> Any:
    """Returns the exclusions, of which a single one may be given without a list."""
    if callable(exclude) or (exclude and isinstance(exclude, Mapping)):
        return [exclude]
    return exclude


def _checked_values(name: str, values: Any, plan: Plan, request: Request, model: Model) -> list[Any]:
    """Returns a rule's values for one parameter, as the plan holds them."""
    if not isinstance(values, list):
        values = [values]
    with naming(f"{request.where('exclude')}.{name}"):
        if not values:
            raise InputError("the list is empty: give the values to leave out")
        is_case_label = name == "case" and any(axis.dim == "case" for axis in plan.axes)
        if not is_case_label:
            values = [model.parameter(name).check(value, request.folder()) for value in values]
    return [near for value in values for near in plan.as_typed(name, value)]


def _warn_if_unmatched(rule: dict[str, list[Any]], plan: Plan, where: str) -> None:
    """Warns of a rule's values that no point has, or else of a combination of them that no point has."""
    unmatched = []
    for name, values in rule.items():
        unmatched += [f"{name} = {label(value)}" for value in values if not plan.matching(name, [value]).any()]
    if not unmatched and not replace(plan, exclude=[rule]).excluded.any():
        conditions = [f"{name} = {' or '.join(map(label, values))}" for name, values in rule.items()]
        unmatched = [" with ".join(conditions)]
    if unmatched:
        message = f"{where}: no point has {', or '.join(unmatched)}, so that leaves nothing out"
        warnings.warn(message, SweepWarning, stacklevel=5)


def _points_matching(rule: Callable[..., Any], plan: Plan, model: Model) -> np.ndarray:
    """Returns where the function is true, as an array that broadcasts over the axes.

    The function is called once for each combination of the axes that it asks about.
    """
    defaults = {
        name: parameter.default
        for name, parameter in model.parameters.items()
        if parameter.default is not inspect.Parameter.empty
    }
    asked = _names_asked_for(rule, plan, defaults)
    rows_by_axis = [_rows(_only(asked, {**axis.columns, **axis.labels})) for axis in plan.axes]
    fixed = _only(asked, plan.fixed)
    defaults = _only(asked, defaults)
    matches = []
    for rows in itertools.product(*rows_by_axis):
        values = dict(fixed)
        for row in rows:
            values |= row
        try:
            arguments = defaults | assembled(values, model.parameters)
            matches.append(bool(rule(**arguments)))
        except Exception as error:
            place = " ".join(f"{name}={label(value)}" for name, value in values.items())
            raise InputError(f"the function fails at {place}: {type(error).__name__}: {error}") from error
    if not any(matches):
        warnings.warn("exclude: the function is true at no point, so it leaves nothing out", SweepWarning, stacklevel=5)
    return np.reshape(matches, tuple(map(len, rows_by_axis)))


def _names_asked_for(rule: Callable[..., Any], plan: Plan, defaults: Mapping[str, Any]) -> set[str]:
    """Returns the parameters, and the label `case`, that the function takes as arguments."""
    known = {name.partition(".")[0] for name in plan.names} | defaults.keys()
    if any("case" in axis.labels for axis in plan.axes):
        known.add("case")
    asked = set()
    for name, argument in signature_of(rule).parameters.items():
        if argument.kind is argument.VAR_KEYWORD:
            asked |= known
        elif name in known:
            asked.add(name)
        elif argument.default is argument.empty:
            raise InputError(f"the function asks for {name!r}, which is not a parameter: {suggest(name, known)}")
    return asked


def _only(names: set[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the values of these parameters, and of their fields such as `config.K`."""
    return {name: value for name, value in values.items() if name.partition(".")[0] in names}


def _rows(columns: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    """Returns an axis's values row by row. With no columns there is one empty row, which stands for the whole axis."""
    lists = [values.tolist() for values in columns.values()]
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
    return rows or [{}]
