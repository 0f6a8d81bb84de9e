"""The arguments of each run: its own copies, so that it cannot change what later runs get."""

import copy
import datetime
import functools
import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from pathlib import Path, PurePath
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.introspection.external_model import ExternalModel
from sweep.introspection.fingerprint.contents import GENERATORS, GLOBAL_GENERATORS
from sweep.introspection.signature.fields import split_name, starting_point, with_fields
from sweep.introspection.signature.parameters import Parameter, read_parameters
from sweep.introspection.values import ObjectValue, identity, items_in, map_items
from sweep.introspection.values.datafiles import DataFile

_UNCHANGING = (
    *(str, bytes, int, float, complex, type(None), range, frozenset, Enum, PurePath, np.generic),
    *(datetime.date, datetime.timedelta, type, FunctionType, BuiltinFunctionType, np.ufunc, ModuleType),
    *GENERATORS,  # copies would give every run the same numbers
)
_SENTINELS = {id(generator): generator for generator in GLOBAL_GENERATORS}


def argument(value: Any, locate: Callable[[Path], Path] = Path, sentinels: Mapping[int, Any] = _SENTINELS) -> Any:
    """Returns a copy of the value as a run gets it, with files as paths.

    `sentinels` are objects that the model knows by their identity, and are never copied.
    """

    def copy_item(item: Any) -> Any:
        if isinstance(item, DataFile):
            return str(locate(item.path)) if item.as_text else locate(item.path)
        if isinstance(item, ObjectValue):
            item = item.value
        if isinstance(item, np.ndarray) and item.dtype != object:
            return item.copy()
        if not _can_change(item):
            return item
        try:
            return copy.deepcopy(item, dict(sentinels))
        except Exception:  # a connection or a lock, which only works as it is
            return item

    return map_items(value, copy_item)


def _can_change(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_can_change, value))
    if isinstance(value, _UNCHANGING) or hasattr(value, "py_func") or hasattr(value, "cache_info"):
        return False
    is_marker = type(value).__eq__ is object.__eq__ and not callable(value) and getattr(value, "__dict__", None) == {}
    return type(value) is not object and not is_marker


def assembled(
    values: Mapping[str, Any], parameters: Mapping[str, Parameter], copy_for_run: Callable[[Any], Any] = argument
) -> dict[str, Any]:
    """Returns a point's values as a function's arguments, in which `config.K` is set in `config`."""
    return _with_fields_set({name: copy_for_run(value) for name, value in values.items()}, parameters, copy_for_run)


def _with_fields_set(
    arguments: dict[str, Any], parameters: Mapping[str, Parameter], copy_for_run: Callable[[Any], Any]
) -> dict[str, Any]:
    changes: dict[str, dict[str, Any]] = {}
    for name in [name for name in arguments if "." in name and name not in parameters]:
        root, field = split_name(name, parameters)
        changes.setdefault(root, {})[field] = arguments.pop(name)
    for root, fields in changes.items():
        parameter = parameters.get(root, Parameter(root))
        base = arguments[root] if root in arguments else copy_for_run(parameter.default)
        arguments[root] = with_fields(starting_point(parameter.annotation, base), fields)
    return arguments


class Arguments:
    """Makes the arguments of runs.

    `call` is the model with the arguments that all runs can share, and `at` gives the rest. For an external model,
    `call` only returns the run's whole arguments.
    """

    def __init__(
        self, function: Callable[..., Any], plan: Plan, locate: Callable[[Path], Path], sentinels: Mapping[int, Any]
    ) -> None:
        self._plan = plan
        self._copy_for_run = functools.partial(argument, locate=locate, sentinels={**_SENTINELS, **sentinels})
        defaults: Mapping[str, Any]
        if isinstance(function, ExternalModel):  # whose names may have dots of their own
            parameters = dict(function.parameters)
            function = dict
            undeclared = [name for name in plan.names if split_name(name, parameters)[0] not in parameters]
            parameters |= {name: Parameter(name) for name in undeclared}
            fixed = {name: value for name, value in plan.fixed.items() if not _is_left_to_model(name, plan)}
            constants = fixed
            defaults = {}
        else:
            parameters = read_parameters(function)
            fixed = dict(plan.fixed)
            constants = _defaults_outside_plan(parameters, plan) | fixed
            defaults = plan.defaults
        self._copied = {name: value for name, value in constants.items() if _can_change(value)}
        shared = {
            name: value
            for name, value in fixed.items()
            if name not in self._copied and (name not in defaults or value is not defaults[name])
        }
        if isinstance(function, functools.partial) and _can_change(function.args):
            function = functools.partial(self._call_partial, function)
        if any("." in name and name not in parameters for name in plan.names):
            function = functools.partial(self._call_with_fields, function, parameters)
        self.call: Callable[..., Any] = functools.partial(function, **shared) if shared else function

    def _call_partial(self, partial: functools.partial[Any], /, **arguments: Any) -> Any:
        return partial.func(*self._copy_for_run(partial.args), **partial.keywords | arguments)

    def _call_with_fields(self, function: Callable[..., Any], parameters: Any, /, **arguments: Any) -> Any:
        return function(**_with_fields_set(arguments, parameters, self._copy_for_run))

    def at(self, points: np.ndarray, supplied: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """Yields the keyword arguments for `call`, made only as each run is reached. `supplied` are further columns."""
        columns: dict[str, Any] = {
            name: map(self._copy_for_run, values) if values.dtype == object else values.tolist()
            for name, values in self._plan.columns(points).items()
        }
        for name, value in self._copied.items():
            columns[name] = map(self._copy_for_run, itertools.repeat(value, len(points)))
        columns |= supplied
        if not columns:
            return ({} for _ in points)
        return map(_dict_maker(tuple(columns)), *columns.values())


def _defaults_outside_plan(parameters: Mapping[str, Parameter], plan: Plan) -> dict[str, Any]:
    """Returns the defaults of the parameters that the plan does not set. A run could change those too."""
    set_by_plan = ("rng", plan.seed_parameter, *plan.names)
    return {
        name: parameter.default
        for name, parameter in parameters.items()
        if parameter.default is not inspect.Parameter.empty and name not in set_by_plan
    }


def _is_left_to_model(name: str, plan: Plan) -> bool:
    """Whether a fixed value is only the default. One that names a file is passed, as its path on this machine."""
    value = plan.fixed[name]
    if name in plan.set_by_user or name not in plan.defaults:
        return False
    has_files = any(isinstance(item, DataFile) for item in items_in(value))
    return not has_files and identity(value) == identity(plan.defaults[name])


@functools.cache
def _dict_maker(names: tuple[str, ...]) -> Callable[..., dict[str, Any]]:
    """Returns a function that makes a dict with these keys, three times as fast as `dict(zip(names, values))`."""
    places = range(len(names))
    parameters = ", ".join(f"value{k}" for k in places)
    items = ", ".join(f"name{k}: value{k}" for k in places)
    return eval(f"lambda {parameters}: {{{items}}}", {f"name{k}": names[k] for k in places})
