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
_SENTINELS = {id(own): own for own in GLOBAL_GENERATORS}


def argument(value: Any, locate: Callable[[Path], Path] = Path, sentinels: Mapping[int, Any] = _SENTINELS) -> Any:
    """The value as a run gets it, with files as paths. `sentinels` are known by their identity, and never copied."""

    def own(item: Any) -> Any:
        if isinstance(item, DataFile):
            return str(locate(item.path)) if item.as_text else locate(item.path)
        if (
            isinstance(item := item.value if isinstance(item, ObjectValue) else item, np.ndarray)
            and item.dtype != object
        ):
            return item.copy()
        if not _can_change(item):
            return item
        try:
            return copy.deepcopy(item, dict(sentinels))
        except Exception:  # a connection or a lock, which only works as it is
            return item

    return map_items(value, own)


def _can_change(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_can_change, value))
    if isinstance(value, _UNCHANGING) or hasattr(value, "py_func") or hasattr(value, "cache_info"):
        return False
    is_marker = type(value).__eq__ is object.__eq__ and not callable(value) and getattr(value, "__dict__", None) == {}
    return type(value) is not object and not is_marker


def assembled(
    values: Mapping[str, Any], parameters: Mapping[str, Parameter], own_copy: Callable[[Any], Any] = argument
) -> dict[str, Any]:
    """A point's values as arguments: `config.K` is set in `config`."""
    return _with_fields_set({name: own_copy(value) for name, value in values.items()}, parameters, own_copy)


def _with_fields_set(
    arguments: dict[str, Any], parameters: Mapping[str, Parameter], own_copy: Callable[[Any], Any]
) -> dict[str, Any]:
    changes: dict[str, dict[str, Any]] = {}
    for name in [name for name in arguments if "." in name and name not in parameters]:
        root, field = split_name(name, parameters)
        changes.setdefault(root, {})[field] = arguments.pop(name)
    for root, fields in changes.items():
        parameter = parameters.get(root, Parameter(root))
        base = arguments[root] if root in arguments else own_copy(parameter.default)
        arguments[root] = with_fields(starting_point(parameter.annotation, base), fields)
    return arguments


class Arguments:
    def __init__(
        self, function: Callable[..., Any], plan: Plan, locate: Callable[[Path], Path], sentinels: Mapping[int, Any]
    ) -> None:
        """For a model in another language, `call` only returns the run's whole arguments."""
        self._plan = plan
        self._own_copy = functools.partial(argument, locate=locate, sentinels={**_SENTINELS, **sentinels})
        parameters = read_parameters(function)
        unlisted = {
            name: own.default
            for name, own in parameters.items()
            if own.default is not inspect.Parameter.empty and name not in ("rng", plan.seed_parameter, *plan.names)
        }
        fixed = dict(plan.fixed)
        if isinstance(function, ExternalModel):  # whose names may have dots of their own
            function, unlisted = dict, {}
            others = [name for name in plan.names if split_name(name, parameters)[0] not in parameters]
            parameters |= {name: Parameter(name) for name in others}
            fixed = {name: value for name, value in fixed.items() if not _is_left_to_model(name, plan)}
            defaults: Mapping[str, Any] = {}
        else:
            defaults = plan.defaults
        self._copied = {name: value for name, value in (unlisted | fixed).items() if _can_change(value)}
        given = {
            name: value
            for name, value in fixed.items()
            if name not in self._copied and (name not in defaults or value is not defaults[name])
        }
        if isinstance(function, functools.partial) and _can_change(function.args):
            function = functools.partial(self._call_partial, function)
        if any("." in name and name not in parameters for name in plan.names):
            function = functools.partial(self._call_with_fields, function, parameters)
        self.call: Callable[..., Any] = functools.partial(function, **given) if given else function

    def _call_partial(self, partial: functools.partial[Any], /, **arguments: Any) -> Any:
        return partial.func(*self._own_copy(partial.args), **partial.keywords | arguments)

    def _call_with_fields(self, function: Callable[..., Any], parameters: Any, /, **arguments: Any) -> Any:
        return function(**_with_fields_set(arguments, parameters, self._own_copy))

    def at(self, points: np.ndarray, supplied: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """The keyword arguments for `call`, made only as each run is reached. `supplied` are further columns."""
        columns: dict[str, Any] = {
            name: map(self._own_copy, values) if values.dtype == object else values.tolist()
            for name, values in self._plan.columns(points).items()
        }
        columns |= {name: map(self._own_copy, itertools.repeat(own, len(points))) for name, own in self._copied.items()}
        columns |= supplied
        return map(_dict_maker(tuple(columns)), *columns.values()) if columns else ({} for _ in points)


def _is_left_to_model(name: str, plan: Plan) -> bool:
    """Whether a fixed value is only the default. One that names a file is passed, as its path on this machine."""
    value = plan.fixed[name]
    if name in plan.set_by_user or name not in plan.defaults:
        return False
    has_files = any(isinstance(item, DataFile) for item in items_in(value))
    return not has_files and identity(value) == identity(plan.defaults[name])


@functools.cache
def _dict_maker(names: tuple[str, ...]) -> Callable[..., dict[str, Any]]:
    """A dict display, which is three times as quick as `dict(zip(names, values))`."""
    places = range(len(names))
    parameters, items = (", ".join(own.format(k) for k in places) for own in ("value{0}", "name{0}: value{0}"))
    return eval(f"lambda {parameters}: {{{items}}}", {f"name{k}": names[k] for k in places})
