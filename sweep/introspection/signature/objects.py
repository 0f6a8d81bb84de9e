"""Parameter values that are not plain data: tables, functions, config objects. They count by a digest."""

import datetime
import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Collection
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from sweep.introspection.fingerprint.contents import AS_RELEASED, FOR_STREAMS, Tangled
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.signature.fields import class_with_fields, fields_of
from sweep.introspection.values import ObjectValue, from_record, to_record

_LONGEST_LABEL = 60
_MOST_CELLS_TO_STORE = 10**5
_MOST_LINKED_ITEMS = 100  # that are held one by one, although each then costs as much as all


def hold(value: Any) -> ObjectValue:
    """A named function is the same value while it keeps its name: a change to its code is refused like any other."""
    name = getattr(value, "__qualname__", None) if callable(value) else None
    if isinstance(name, str) and "<" not in name and not inspect.ismethod(value):
        return ObjectValue(name, digest(name), _recipe(value), value)
    dependencies = Dependencies(value, portable=True, method=FOR_STREAMS)
    key = _identity(value, dependencies)
    if dependencies.is_tangled:
        return ObjectValue(_short_label(value, key), key, None, value)
    try:
        recipe = _recipe(value)
    except RecursionError:  # its fields lead back to it
        recipe = None
    return ObjectValue(_label(value, key), key, recipe, value)


def is_linked_collection(items: Collection[Any]) -> bool:
    """Whether these are many objects that refer to each other, such as agents, and so are best held as one value."""
    if len(items) <= _MOST_LINKED_ITEMS:
        return False
    objects = [item for item in items if not isinstance(item, str | int | float | np.generic | list | tuple | None)]
    samples = objects[:1] + objects[-1:]
    return any(Dependencies(item, method=FOR_STREAMS).is_tangled for item in samples)


def digest_as_released(value: Any) -> str | None:
    """The digest that a folder may hold for the value from before caches were ignored and graphs were known."""
    try:
        return _identity(value, Dependencies(value, portable=True, method=AS_RELEASED))
    except Tangled:
        return None


def _identity(value: Any, dependencies: Dependencies) -> str:
    closed_over = []
    if callable(value) and getattr(value, "__qualname__", None):
        closed_over = [checksum for part, checksum in dependencies.parts.items() if part.startswith("value of")]
    return digest(dependencies.parts["the model"], *closed_over)


def _short_label(value: Any, key: str) -> str:
    name = getattr(value, "__name__", type(value).__name__)
    return f"{name.strip('<>')} #{key[:6]}"


def _label(value: Any, key: str) -> str:
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return str(value)
    if isinstance(getattr(value, "shape", None), Collection):  # and not a distribution's shape parameter
        return f"{type(value).__name__} {'×'.join(map(str, value.shape))} #{key[:6]}"
    if isinstance(value, functools.partial):
        given = [*map(repr, value.args), *(f"{name}={own!r}" for name, own in value.keywords.items())]
        text = f"{getattr(value.func, '__name__', 'function')}({', '.join(given)})"
    elif isinstance(value, set | frozenset):
        text = f"{{{', '.join(sorted(map(repr, value)))}}}"
    else:
        text = " ".join(repr(value).split())
    if len(text) > _LONGEST_LABEL or " at 0x" in text or "<" in text:
        return _short_label(value, key)
    return text


def _recipe(value: Any) -> Any:
    """How to make the value again from stored data, which holds no pickles; None where that cannot be said."""
    if value is None or type(value) in (bool, int, float, str):
        return {"value": value}
    if isinstance(value, Enum):
        return {"call": _recipe(type(value)), "fields": {"value": _recipe(value.value)}}
    if type(value) is datetime.timedelta:
        parts = {name: _recipe(getattr(value, name)) for name in ("days", "seconds", "microseconds")}
        return {"call": _recipe(type(value)), "fields": parts}
    if type(value) in (list, tuple, set):
        return {type(value).__name__: [_recipe(item) for item in value]}
    if type(value) is dict:
        return {"dict": [_recipe(pair) for pair in value.items()]}
    name, home = getattr(value, "__name__", ""), sys.modules.get(getattr(value, "__module__", ""))
    if home and isinstance(name, str) and getattr(home, name, None) is value:
        return {"import": [home.__name__, name]}
    if class_with_fields(type(value)):
        given = {field: _recipe(own) for field, (_, own) in fields_of(value).items()}
        return {"call": _recipe(type(value)), "fields": given}
    if type(value).__name__ == "DataFrame" and value.size <= _MOST_CELLS_TO_STORE:
        columns = [value.index, *(own for _, own in value.items())]
        if all(type(cell) in (bool, int, float, str) for own in columns for cell in [*own.tolist(), own.name or ""]):
            return {"frame": [[own.name, str(own.dtype), to_record(own.tolist())] for own in columns]}
    return None


def restored(held: ObjectValue, script: Any) -> ObjectValue | None:
    """The stored value with its object, if that can be made as it was. `script` stands in for `__main__`."""
    try:
        value = _made(held.recipe, lambda name: script if name == "__main__" else importlib.import_module(name))
    except Exception:  # no recipe, or what it names is gone
        return None
    return replace(held, value=value) if hold(value).digest == held.digest else None


def _made(recipe: Any, module: Callable[[str], Any]) -> Any:
    match recipe:
        case {"value": value}:
            return value
        case {"import": [home, name]}:
            return getattr(module(home), name)
        case {"call": kind, "fields": given}:
            return _made(kind, module)(**{name: _made(own, module) for name, own in given.items()})
        case {"frame": columns}:
            import pandas as pd

            index, *rest = (pd.Series(from_record(cells), dtype=dtype, name=name) for name, dtype, cells in columns)
            return pd.concat(rest, axis=1).set_axis(pd.Index(index))
    ((kind, items),) = recipe.items()
    return {"list": list, "tuple": tuple, "set": set, "dict": dict}[kind](_made(item, module) for item in items)
