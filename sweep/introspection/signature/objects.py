"""Parameter values that are not plain data: tables, functions, config objects. They count by a digest."""

import datetime
import functools
import importlib
import inspect
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.introspection.fingerprint.contents import AS_RELEASED, FOR_STREAMS, Tangled
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.signature.recipes import from_recipe, recipe_of
from sweep.introspection.values import ObjectValue

_LONGEST_LABEL = 60
_MOST_LINKED_ITEMS = 100  # that are held one by one, although each then costs as much as all


def hold(value: Any) -> ObjectValue:
    """Wraps an object with the label, digest and recipe that stand for it in results.

    A named function is the same value while it keeps its name: a change to its code is refused like any other.
    """
    name = getattr(value, "__qualname__", None) if callable(value) else None
    if isinstance(name, str) and "<" not in name and not inspect.ismethod(value):
        return ObjectValue(name, digest(name), recipe_of(value), value)
    dependencies = Dependencies(value, portable=True, method=FOR_STREAMS)
    value_digest = _digest_of(value, dependencies)
    if dependencies.is_tangled:
        return ObjectValue(_short_label(value, value_digest), value_digest, None, value)
    try:
        recipe = recipe_of(value)
    except RecursionError:  # its fields lead back to it
        recipe = None
    return ObjectValue(_label(value, value_digest), value_digest, recipe, value)


def is_linked_collection(items: Collection[Any]) -> bool:
    """Tells whether these are many objects that refer to each other, such as agents, and so best held as one value."""
    if len(items) <= _MOST_LINKED_ITEMS:
        return False
    objects = [item for item in items if not isinstance(item, str | int | float | np.generic | list | tuple | None)]
    samples = objects[:1] + objects[-1:]
    return any(Dependencies(item, method=FOR_STREAMS).is_tangled for item in samples)


def digest_as_released(value: Any) -> str | None:
    """Returns the digest as the first releases made it, with caches and without graphs; None if they could not."""
    try:
        return _digest_of(value, Dependencies(value, portable=True, method=AS_RELEASED))
    except Tangled:
        return None


def _digest_of(value: Any, dependencies: Dependencies) -> str:
    """Digests the value. A function or method counts with the values that it reads."""
    values_read = []
    if callable(value) and getattr(value, "__qualname__", None):
        values_read = [checksum for part, checksum in dependencies.parts.items() if part.startswith("value of")]
    return digest(dependencies.parts["the model"], *values_read)


def _short_label(value: Any, value_digest: str) -> str:
    name = getattr(value, "__name__", type(value).__name__)
    return f"{name.strip('<>')} #{value_digest[:6]}"


def _label(value: Any, value_digest: str) -> str:
    """Returns a readable label that is alike in every process, or else the value's name and the start of its digest."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return str(value)
    if isinstance(getattr(value, "shape", None), Collection):  # and not a distribution's shape parameter
        return f"{type(value).__name__} {'×'.join(map(str, value.shape))} #{value_digest[:6]}"
    if isinstance(value, functools.partial):
        arguments = [*map(repr, value.args), *(f"{name}={argument!r}" for name, argument in value.keywords.items())]
        text = f"{getattr(value.func, '__name__', 'function')}({', '.join(arguments)})"
    elif isinstance(value, set | frozenset):
        text = f"{{{', '.join(sorted(map(repr, value)))}}}"
    else:
        text = " ".join(repr(value).split())
    if len(text) > _LONGEST_LABEL or " at 0x" in text or "<" in text:
        return _short_label(value, value_digest)
    return text


def restored(held: ObjectValue, script: Any) -> ObjectValue | None:
    """Returns the stored value with its object, if that can be made as it was. `script` stands in for `__main__`."""

    def import_module(name: str) -> Any:
        return script if name == "__main__" else importlib.import_module(name)

    try:
        value = from_recipe(held.recipe, import_module)
    except Exception:  # no recipe, or what it names is gone
        return None
    return replace(held, value=value) if hold(value).digest == held.digest else None
