"""Describes any value by its content, alike in every process.

This module says what counts for each type of object; walk.py finds the way from one object to the next. Stored
folders and random streams rest on these descriptions, so they must stay the same to the bit.
"""

import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from sweep.introspection.fingerprint.caches import Caches, empty_caches, state_without_caches
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.fingerprint.generators import GENERATORS, GLOBAL_GENERATORS, describe_generator
from sweep.introspection.fingerprint.sources import is_users_module, top_package
from sweep.introspection.fingerprint.walk import Method, Tangled, Walk

__all__ = [
    "AS_IT_IS",
    "AS_RELEASED",
    "FOR_FINGERPRINTS",
    "FOR_STREAMS",
    "GENERATORS",
    "GLOBAL_GENERATORS",
    "Describer",
    "Method",
    "Tangled",
    "clear_caches",
    "is_pandas_table",
]

# To tell whether a model has changed.
FOR_FINGERPRINTS = Method(ignores_caches=True, spare_steps=20_000, names_by_file=True)
# To identify a parameter's value. Changing this would change random streams.
FOR_STREAMS = Method(ignores_caches=True, spare_steps=1_000_000)
# To compare what two processes hold, caches included.
AS_IT_IS = Method(ignores_caches=False, spare_steps=20_000, names_by_file=True)
# To compare with the digests in folders that the first releases wrote.
AS_RELEASED = Method(ignores_caches=False, spare_steps=10_000_000, cuts_trees=True)

_NUMBERS = {int, float, bool, type(None)}
_PICKLE_PROTOCOL = 4
_STATE = 2  # the position of an object's state in what `__reduce_ex__` returns


class Describer(Walk):
    """Describes data by its content, and a function, class or module by its name alone.

    Args:
        home: A folder from which absolute paths are described, so that moving a project changes nothing.
        mirror: The folder under which a worker keeps its copies of the client's files. It is left out of paths.
        method: The rules to describe by.
    """

    def __init__(self, home: Path | None = None, mirror: str = "", method: Method = AS_IT_IS) -> None:
        super().__init__(method)
        self._home = home
        self._mirror = mirror
        self._caches: Caches | None = _Comparer().caches if method.ignores_caches else None

    def finish(self) -> None:
        """Lets go of the values that were described, and undoes any random draws that looking at them caused."""
        super().finish()
        if self._caches:
            self._caches.finish()

    def _describe_text(self, text: str) -> str:
        if _is_absolute_path(text):
            text = text.removeprefix(self._mirror)
            if self._home and Path(text).drive == self._home.drive:
                return f"from home {os.path.relpath(text, self._home)!r}"
        return repr(text)

    def _describe_object(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            return self._describe_module(value)
        if isinstance(value, FunctionType):
            return self._describe_function(value)
        if isinstance(value, type):
            return self._describe_class(value)
        if isinstance(value, list | tuple):
            return digest(self._describe_class(type(value)), *self._describe_items(value))
        if isinstance(value, set | frozenset):
            return digest(*sorted(map(self._describe_part, value)))
        if isinstance(value, dict):
            return self._describe_dict(value)
        if type(value) is np.ndarray or isinstance(value, np.generic):
            return self._describe_array(value)
        return self._describe_instance(value)

    def _describe_module(self, module: ModuleType) -> str:
        return module.__name__

    def _describe_function(self, function: FunctionType) -> str:
        return function.__qualname__

    def _describe_class(self, kind: type) -> str:
        return kind.__qualname__

    def _describe_items(self, items: Any) -> Iterator[str]:
        if _NUMBERS.issuperset(map(type, items)):  # the fast route, which does not count towards `spare_steps`
            return map(repr, items)
        return map(self._describe_part, items)

    def _describe_dict(self, table: dict[Any, Any]) -> str:
        items = [item for pair in table.items() for item in pair]
        if type(table) is not dict:
            items += [getattr(table, "default_factory", None), self._describe_class(type(table))]
        return digest(*self._describe_items(items))

    def _describe_array(self, array: Any) -> str:
        content = self._describe_part(array.tolist()) if array.dtype.hasobject else array.tobytes()
        return digest(str(array.dtype), str(array.shape), content)

    def _describe_instance(self, value: Any) -> str:
        """Describes an object that is neither code, a built-in container nor an array."""
        if isinstance(value, PurePath):
            return "path " + self._describe_text(value.as_posix())
        if isinstance(value, GENERATORS):
            return describe_generator(value)
        if is_pandas_table(value):
            return self._describe_part(_labels_and_cells(value))
        contents = self._contents_of(value)
        if self._children is not None and type(contents) is list:
            return self._describe_in_one_node(contents)
        return self._describe_part(contents)

    def _describe_in_one_node(self, contents: list[Any]) -> str:
        """Describes an object's arguments and attributes as part of its own node, which keeps a graph small."""
        descriptions = []
        for part in contents:
            if type(part) in (tuple, dict):
                descriptions.append(self._describe_object(part))
            else:
                descriptions.append(self._describe_part(part))
        return digest(*descriptions)

    def _contents_of(self, value: Any) -> Any:
        """Returns the simpler values that stand for an object. For most, that is what pickle would keep of it."""
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property | functools.cached_property):
            return getattr(value, "fget", None) or getattr(value, "func", None)
        library = top_package(type(value).__module__)
        if library == "xarray" and hasattr(value, "to_dict"):
            return value.to_dict(data="array")
        if library == "numba" and hasattr(value, "_dispatcher"):  # made by @vectorize
            value = value._dispatcher
        try:
            wrapped = self._wrapped_function(value)
            if wrapped is not None:
                return wrapped
            parts = _as_pickled(value)
        except Exception:  # a lock, an open file, a handle on another language
            return self._contents_of_unpicklable(value)
        if len(parts) > _STATE:
            parts[_STATE] = self._without_caches(value, parts[_STATE])
        return parts

    def _contents_of_unpicklable(self, value: Any) -> tuple[type, Any]:
        """Returns the object's class, with its attributes if that class is the user's."""
        kind = type(value)
        if not is_users_module(kind.__module__):
            return kind, None
        return kind, self._without_caches(value, getattr(value, "__dict__", None))

    def _wrapped_function(self, value: Any) -> Any:
        """Returns the function inside a numba dispatcher, a functools cache, or a static or class method; or None."""
        wrapped = getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)
        is_proxy = hasattr(type(value), "__getattr__") and hasattr(type(wrapped), "__getattr__")
        if is_proxy and not self._method.cuts_trees:
            # A proxy or a mock answers to any name with another one, and may keep it. To ask that one would never end.
            self._settled[id(wrapped)] = (wrapped, type(wrapped).__qualname__)
            return None
        return wrapped

    def _without_caches(self, value: Any, state: Any) -> Any:
        if not self._caches or not state:
            return state
        blanks = self._caches.blanks(value)
        return state_without_caches(state, vars(value), blanks) if blanks else state


class _Comparer(Describer):
    """Gives nodes to compare within one process, where code is alike only if it is the very same object."""

    def __init__(self) -> None:
        super().__init__()
        self.caches: Caches = Caches(self.node)
        self._caches = self.caches

    def _describe_child(self, value: Any, children: list[Any]) -> str:
        return self._add_child(value, children)

    def _describe_function(self, function: FunctionType) -> str:
        return str(id(function))

    def _describe_class(self, kind: type) -> str:
        return str(id(kind))


def clear_caches(value: Any) -> None:
    """Empties the attributes that the object merely caches."""
    caches = _Comparer().caches
    try:
        empty_caches(value, caches.blanks(value))
    finally:
        caches.finish()


def is_pandas_table(value: Any) -> bool:
    """Tells whether the value is a DataFrame or a Series, without importing pandas."""
    return top_package(type(value).__module__) == "pandas" and hasattr(value, "to_csv")


def _labels_and_cells(table: Any) -> list[Any]:
    """Returns what a pandas table holds, in a form that stays the same from one version of pandas to the next."""
    columns = [column for _, column in table.items()] if table.ndim == 2 else [table]
    labels = [*table.index.names, *(column.name for column in columns)]
    parts: list[Any] = [repr(labels)]
    for column in (table.index, *columns):
        cells = np.asarray(column)
        if cells.dtype.kind in "biuf":
            parts.append(cells)
        else:
            parts.append([str(cell) for cell in column.tolist()])
    return parts


def _as_pickled(value: Any) -> list[Any]:
    """Returns what pickle would keep: a function that makes the object, its arguments, then any state and items."""
    return [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(_PICKLE_PROTOCOL)]


def _is_absolute_path(text: str) -> bool:
    return type(text) is str and len(text) > 1 and os.path.isabs(text) and "\0" not in text
