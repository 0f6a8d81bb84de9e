"""Tells which attributes of an object are mere caches, so that looking at an object does not change what it is.

An attribute is a cache if a copy of the object that lacks it fills it in again, with the same content, when its
property is read. So a `cached_property` that was assigned to, has gone stale or was drawn at random counts as data.
A library's private attribute that is called a cache is taken at its word.

The *blank* of a cache is what the attribute was before it was filled: None, an empty dict, or `ABSENT`.
"""

import copy
import dis
import inspect
import time
import warnings
import weakref
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

from sweep.introspection.fingerprint.generators import restore_states, save_states
from sweep.introspection.fingerprint.graphs import Node, are_alike
from sweep.introspection.fingerprint.sources import is_users_module, top_package

ABSENT = object()  # the blank of an attribute that does not exist until it is filled
_WORTH_REMEMBERING_SECONDS = 0.05
# By an object's id: its attributes when its caches were last found, and those caches. Only for slow ones.
_remembered: dict[int, tuple[list[Any], dict[str, Any]]] = {}


class Caches:
    """Finds the caches of objects that do not change meanwhile. Call `finish` afterwards."""

    def __init__(self, node_of: Callable[[Any], Node]) -> None:
        self._node_of = node_of
        self._filling_properties: dict[tuple[type, str], str] = {}
        self._library_caches: dict[tuple[type, str], bool] = {}
        self._blanks_by_id: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._generator_states: list[tuple[Any, Any]] | None = None

    def blanks(self, value: Any) -> dict[str, Any]:
        """Returns the blank of each attribute of the object that is a cache."""
        if id(value) in self._blanks_by_id:
            return self._blanks_by_id[id(value)][1]
        attributes = getattr(value, "__dict__", None)
        if not isinstance(attributes, dict):
            return {}
        kind = type(value)
        names = [name for name in attributes if isinstance(name, str)]
        blanks = {
            name: _blank_of_library_cache(kind, name, attributes[name])
            for name in names
            if self._is_library_cache(kind, name)
        }
        candidates = [name for name in names if self._filling_property(kind, name) and attributes[name] is not None]
        if candidates:
            self._blanks_by_id[id(value)] = value, blanks  # a cache may lead back to its object
            blanks |= self._confirmed_caches(value, sorted(candidates))
        return blanks

    def finish(self) -> None:
        """Undoes any random draws that the properties made."""
        if self._generator_states is not None:
            restore_states(self._generator_states)
        self._generator_states = None
        self._blanks_by_id.clear()

    def _is_library_cache(self, kind: type, name: str) -> bool:
        """Tells whether the attribute is private to a library, which calls it a cache."""
        if not name.startswith("_") or not name.rstrip("_").endswith("cache"):
            return False
        if (kind, name) not in self._library_caches:
            self._library_caches[kind, name] = _is_used_by_library(kind, name)
        return self._library_caches[kind, name]

    def _filling_property(self, kind: type, name: str) -> str:
        if (kind, name) not in self._filling_properties:
            self._filling_properties[kind, name] = _property_that_fills(kind, name)
        return self._filling_properties[kind, name]

    def _confirmed_caches(self, value: Any, candidates: list[str]) -> dict[str, Any]:
        """Returns the blanks of the candidates that are caches. A slow answer is kept until the object changes."""
        outline = _outline(value)
        if id(value) in _remembered:
            remembered_outline, remembered_blanks = _remembered[id(value)]
            if remembered_outline == outline:
                return remembered_blanks
        if self._generator_states is None:
            self._generator_states = save_states()  # all of them, since a property may reach one by any route
        started = time.monotonic()
        blanks = self._try_blanks(value, candidates)
        if time.monotonic() - started > _WORTH_REMEMBERING_SECONDS:
            with suppress(TypeError):  # it takes no weak reference
                weakref.finalize(value, _remembered.pop, id(value), None)
                _remembered[id(value)] = outline, blanks
        return blanks

    def _try_blanks(self, value: Any, candidates: list[str]) -> dict[str, Any]:
        blanks: dict[str, Any] = {}
        for name in candidates:
            for blank in _possible_blanks(type(value), name, vars(value)[name]):
                # Those found so far stay blank, or two attributes could each pass as a cache of the other.
                if self._is_filled_again(value, name, blanks | {name: blank}):
                    blanks[name] = blank
                    break
        return blanks

    def _is_filled_again(self, value: Any, name: str, blanks: dict[str, Any]) -> bool:
        """Tells whether a copy with these blanks gets the same attribute back when its property is read."""
        try:
            with warnings.catch_warnings(action="ignore"):
                trial = copy.copy(value)
                if vars(trial) is vars(value):
                    return False
                empty_caches(trial, blanks)
                getattr(trial, self._filling_property(type(value), name))
            return are_alike([vars(trial)[name]], [vars(value)[name]], self._node_of, assumed=(trial, value))
        except Exception:  # in doubt, it is data
            return False


def _outline(value: Any) -> list[Any]:
    """Returns a cheap summary of an object's attributes, which changes when one of them is assigned to."""
    return [
        (name, repr(item) if isinstance(item, int | float | str) else id(item)) for name, item in vars(value).items()
    ]


def empty_caches(value: Any, blanks: dict[str, Any]) -> None:
    """Puts each of these attributes of the object back to its blank."""
    for name, blank in blanks.items():
        if blank is ABSENT:
            vars(value).pop(name, None)
        else:
            vars(value)[name] = copy.copy(blank)


def state_without_caches(state: Any, attributes: dict[str, Any], blanks: dict[str, Any]) -> Any:
    """Returns the state with blanks in the place of caches.

    `state` is what pickle would keep of an object with these attributes: they may be all of it, or a part.
    """

    def with_blanks(part: Any) -> Any:
        if type(part) is not dict:
            return part
        kept = {}
        for name, item in part.items():
            if item is attributes:
                item = with_blanks(item)
            elif name in blanks and item is attributes[name]:
                item = blanks[name]
            if item is not ABSENT:
                kept[name] = item
        return kept

    if type(state) is tuple:
        parts = [with_blanks(part) for part in state]
        if state[-1] is attributes and not parts[-1]:  # pandas adds an array's attributes only if it has any
            parts.pop()
        return tuple(parts)
    if type(state) is dict:
        return with_blanks(state) or None  # as pickle has it
    return state


def _property_that_fills(kind: type, name: str) -> str:
    """Returns the property that may fill the attribute when read, or "": `area` for `area` itself or for `_area`."""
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
    return any(top_package(base.__module__) == "pandas" for base in kind.__mro__)


def _is_used_by_library(kind: type, name: str) -> bool:
    """Tells whether the attribute belongs to an installed class, rather than to the user's subclass of one."""
    if name == "_cache" and _is_from_pandas(kind):  # which compiled code fills
        return True
    library_bases = [base for base in kind.__mro__ if not is_users_module(base.__module__)]
    members = [member for base in library_bases for member in vars(base).values()]
    return any(isinstance(member, FunctionType) and name in member.__code__.co_names for member in members)


def _blank_of_library_cache(kind: type, name: str, content: Any) -> Any:
    if name == "_cache" and _is_from_pandas(kind):
        return ABSENT
    return {} if isinstance(content, dict) else None
