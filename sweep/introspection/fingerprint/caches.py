"""Tells which attributes of an object are mere caches, so that looking at an object does not change what it is.

An attribute is a cache if a copy of the object that lacks it fills it in again, with the same content, when its
property is read. So a `cached_property` that was assigned to, has gone stale or was drawn at random counts as data.
A library's private attribute that is called a cache is taken at its word.
"""

import copy
import dis
import gc
import inspect
import random
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from sweep.introspection.fingerprint.graphs import Node, are_alike
from sweep.introspection.fingerprint.sources import is_users_module

ABSENT = object()  # the blank of an attribute that does not exist until it is filled
_WORTH_REMEMBERING_SECONDS = 0.05
# By an object's id: its attributes when its caches were last found, and those caches. Only for slow ones.
_remembered: dict[int, tuple[list[Any], dict[str, Any]]] = {}


class Caches:
    """Finds the caches of objects that do not change meanwhile. Call `finish` afterwards."""

    def __init__(self, node_of: Callable[[Any], Node]) -> None:
        self._node_of = node_of
        self._readers: dict[tuple[type, str], str] = {}
        self._declared: dict[tuple[type, str], bool] = {}
        self._found: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._generator_states: list[tuple[Any, Any]] | None = None

    def blanks(self, value: Any) -> dict[str, Any]:
        """For each attribute that is a cache, what it was before it was filled."""
        if id(value) in self._found:
            return self._found[id(value)][1]
        attributes = getattr(value, "__dict__", None)
        if not isinstance(attributes, dict):
            return {}
        kind = type(value)
        names = [name for name in attributes if isinstance(name, str)]
        blanks = {name: _blank(kind, name, attributes[name]) for name in names if self._is_declared(kind, name)}
        candidates = [name for name in names if self._reader(kind, name) and attributes[name] is not None]
        if candidates:
            self._found[id(value)] = value, blanks  # a cache may lead back to its object
            blanks |= self._remembered_or_tried(value, sorted(candidates))
        return blanks

    def finish(self) -> None:
        """Undoes any random draws that the properties made."""
        for generator, state in self._generator_states or ():
            if isinstance(generator, random.Random):
                generator.setstate(state)
            elif isinstance(generator, np.random.RandomState):
                generator.set_state(state)
            else:
                generator.state = state
        self._generator_states = None
        self._found.clear()

    def _is_declared(self, kind: type, name: str) -> bool:
        if not name.startswith("_") or not name.rstrip("_").endswith("cache"):
            return False
        if (kind, name) not in self._declared:
            self._declared[kind, name] = _is_used_by_library(kind, name)
        return self._declared[kind, name]

    def _reader(self, kind: type, name: str) -> str:
        if (kind, name) not in self._readers:
            self._readers[kind, name] = _property_that_fills(kind, name)
        return self._readers[kind, name]

    def _remembered_or_tried(self, value: Any, candidates: list[str]) -> dict[str, Any]:
        outline = [
            (name, repr(item) if isinstance(item, int | float | str) else id(item))
            for name, item in vars(value).items()
        ]
        if id(value) in _remembered and _remembered[id(value)][0] == outline:
            return _remembered[id(value)][1]
        if self._generator_states is None:
            self._generator_states = list(_generator_states())
        started = time.monotonic()
        blanks: dict[str, Any] = {}
        for name in candidates:
            for blank in _possible_blanks(type(value), name, vars(value)[name]):
                # Those found so far stay blank, or two attributes could each pass as a cache of the other.
                if self._is_filled_again(value, name, blanks | {name: blank}):
                    blanks[name] = blank
                    break
        if time.monotonic() - started > _WORTH_REMEMBERING_SECONDS:
            with suppress(TypeError):  # it takes no weak reference
                weakref.finalize(value, _remembered.pop, id(value), None)
                _remembered[id(value)] = outline, blanks
        return blanks

    def _is_filled_again(self, value: Any, name: str, blanks: dict[str, Any]) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                trial = copy.copy(value)
                if vars(trial) is vars(value):
                    return False
                empty_caches(trial, blanks)
                getattr(trial, self._reader(type(value), name))
            return are_alike([vars(trial)[name]], [vars(value)[name]], self._node_of, assumed=(trial, value))
        except Exception:  # in doubt, it is data
            return False


def empty_caches(value: Any, blanks: dict[str, Any]) -> None:
    for name, blank in blanks.items():
        if blank is ABSENT:
            vars(value).pop(name, None)
        else:
            vars(value)[name] = copy.copy(blank)


def state_without_caches(state: Any, attributes: dict[str, Any], blanks: dict[str, Any]) -> Any:
    """`state` is what pickle would keep of an object with these attributes: they may be all of it, or a part."""

    def cleaned(part: Any) -> Any:
        if type(part) is not dict:
            return part
        kept = {}
        for name, item in part.items():
            if item is attributes:
                item = cleaned(item)
            elif name in blanks and item is attributes[name]:
                item = blanks[name]
            if item is not ABSENT:
                kept[name] = item
        return kept

    if type(state) is tuple:
        parts = [cleaned(part) for part in state]
        if state[-1] is attributes and not parts[-1]:  # pandas adds an array's attributes only if it has any
            parts.pop()
        return tuple(parts)
    if type(state) is dict:
        return cleaned(state) or None  # as pickle has it
    return state


def _property_that_fills(kind: type, name: str) -> str:
    """The property that may fill the attribute when it is read, if any: `area` for `area` itself or for `_area`."""
    if hasattr(kind, "__del__"):  # a copy would close what the original holds
        return ""
    descriptor = inspect.getattr_static(kind, name, None)
    if hasattr(type(descriptor), "__get__") and not callable(descriptor):
        return name
    public_name = name.removeprefix("_")
    descriptor = inspect.getattr_static(kind, public_name, None)
    if not isinstance(descriptor, property):
        return ""
    if not isinstance(descriptor.fget, FunctionType):
        return ""
    sets_attributes = any(step.opname == "STORE_ATTR" for step in dis.get_instructions(descriptor.fget))
    return public_name if sets_attributes else ""


def _possible_blanks(kind: type, name: str, content: Any) -> list[Any]:
    if hasattr(kind, name):
        return [ABSENT]
    if isinstance(content, bool):  # such as a sparse matrix's note that its indices are sorted
        return [ABSENT, None]
    return [None]


def _is_from_pandas(kind: type) -> bool:
    return any(base.__module__.partition(".")[0] == "pandas" for base in kind.__mro__)


def _is_used_by_library(kind: type, name: str) -> bool:
    """Whether the attribute belongs to an installed class, rather than to the user's subclass of one."""
    if name == "_cache" and _is_from_pandas(kind):  # which compiled code fills
        return True
    members = [
        member for base in kind.__mro__ if not is_users_module(base.__module__) for member in vars(base).values()
    ]
    return any(isinstance(member, FunctionType) and name in member.__code__.co_names for member in members)


def _blank(kind: type, name: str, content: Any) -> Any:
    if name == "_cache" and _is_from_pandas(kind):
        return ABSENT
    return {} if isinstance(content, dict) else None


def _live_generators() -> list[Any]:
    """Every random generator in the process, since a property may reach one by any route."""
    objects = gc.get_objects()
    try:
        wanted = (random.Random, np.random.RandomState, np.random.BitGenerator)
        kinds = {kind for kind in set(map(type, objects)) if issubclass(kind, wanted)}
        generators = [item for item in objects if type(item) in kinds]
    finally:
        objects.clear()  # it holds the tuples that callers are still building, which cannot grow while it does
    # The two global ones may be frozen, which hides them from the collector.
    return [*generators, np.random.random.__self__, random.seed.__self__]  # type: ignore[attr-defined]


def _generator_states() -> Iterator[tuple[Any, Any]]:
    for generator in _live_generators():
        with suppress(NotImplementedError):  # the system's own has no state
            if isinstance(generator, random.Random):
                yield generator, generator.getstate()
            elif isinstance(generator, np.random.RandomState):
                yield generator, generator.get_state(legacy=False)
            else:
                yield generator, generator.state
