"""Describes any value by its content, alike in every process.

A value is described as a tree: a digest of the digests of its parts, in which a link back to an enclosing object is a
mere mark. Stored folders and random streams rest on those digests. Where the tree would be too deep, or would repeat
too much, the value is described as a graph instead (graphs.py). Either way the time is linear in the number of objects.
"""

import functools
import os
import random
from collections.abc import Iterator
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from sweep.introspection.fingerprint.caches import Caches, empty_caches, state_without_caches
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.fingerprint.graphs import Node, digest_graph
from sweep.introspection.fingerprint.sources import is_users_module

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
# What `np.random.normal` and `random.random` draw from. The engine seeds these, so a copy of one would go unseeded.
GLOBAL_GENERATORS: tuple[Any, ...] = (np.random.random.__self__, random.seed.__self__)  # type: ignore[attr-defined]
DEEPEST = 40
_REPEATS_PER_STEP = 10
_SHORT = 16  # items of a tuple
_NUMBERS = {int, float, bool, type(None)}
_SIMPLE = (int, float, complex, bytes, range, type(None))
_CODE = (FunctionType, type, ModuleType)
_LEAST_DRAWN_ENTROPY = 2**96
_LINK_BACK, _CHILD = "…", "→"


class Tangled(Exception):
    """A value is too deep, or repeats too much, to be described as a tree."""


class Method(NamedTuple):
    """How values are described."""

    ignores_caches: bool
    spare_steps: int  # how much a tree may repeat, besides _REPEATS_PER_STEP for each step that is new
    cuts_trees: bool = False  # at DEEPEST, and knows no graphs: as formats 1 and 2 were first written
    names_by_file: bool = False  # a module that was loaded from its file, not imported, and may have any name


FOR_FINGERPRINTS = Method(ignores_caches=True, spare_steps=20_000, names_by_file=True)
FOR_STREAMS = Method(ignores_caches=True, spare_steps=1_000_000)  # changing this would change random streams
AS_IT_IS = Method(ignores_caches=False, spare_steps=20_000, names_by_file=True)
AS_RELEASED = Method(ignores_caches=False, spare_steps=10_000_000, cuts_trees=True)


class _Tree(NamedTuple):
    value: Any  # held, so that its id is not given to another
    description: str
    height: int
    size: int


class Describer:
    """With a `home`, paths are described from there, so that moving a project changes nothing."""

    def __init__(self, home: Path | None = None, mirror: str = "", method: Method = AS_IT_IS) -> None:
        """`mirror` is the folder under which a worker keeps its copies of the client's files."""
        self._home, self._mirror, self._method = home, mirror, method
        self._caches: Caches | None = _Comparer().caches if method.ignores_caches else None
        self._reading = ""  # the name by which the code reads the value that is being described, if any
        self._enclosing: set[int] = set()  # the objects whose description is under way
        self._visited: dict[int, Any] = {}
        self._trees: dict[tuple[int, bool], _Tree] = {}  # those with no link back, which are the same anywhere
        self._settled: dict[int, tuple[Any, str]] = {}  # objects that are not walked again, such as a graph's
        self._children: list[Any] | None = None  # those of the graph's node that is being described
        self._open_graphs = 0
        self._depth = self._depth_reached = 0
        self._links_back = self._new_steps = self._repeated_steps = self._tree_size = 0
        self._is_repeating = False
        self.met_graph = False

    @property
    def is_tangled(self) -> bool:
        """Whether a naive walk over what was described, such as `repr`, might never end."""
        return self.met_graph or self._tree_size > self._allowed_repeats

    @property
    def _allowed_repeats(self) -> int:
        return self._method.spare_steps + _REPEATS_PER_STEP * self._new_steps

    def describe(self, value: Any) -> str:
        """Raises Tangled only with a method that cuts trees."""
        if self._method.cuts_trees:
            return self._part(value)
        outer = self._children, self._depth, self._depth_reached
        self._children, self._depth = None, 0
        try:
            return self._part(value)
        except Tangled:
            return self._graph(value)
        finally:
            self._children, self._depth, self._depth_reached = outer

    def finish(self) -> None:
        """Lets go of the values that were described."""
        self._visited, self._trees, self._settled = {}, {}, {}
        if self._caches:
            self._caches.finish()

    def node(self, value: Any) -> Node:
        outer, self._children = self._children, []
        try:
            return Node(self._object(value), self._children, not isinstance(value, set | frozenset))
        finally:
            self._children = outer

    def _part(self, value: Any) -> str:
        if self._is_repeating:
            self._repeated_steps += 1
        else:
            self._new_steps += 1
        self._tree_size += 1
        if isinstance(value, str):
            return self._text(value)
        if isinstance(value, _SIMPLE):
            return repr(value)
        if id(value) in self._settled:
            return self._settled[id(value)][1]
        if self._children is not None:
            return self._child(value, self._children)
        if id(value) in self._enclosing or (self._method.cuts_trees and self._depth > DEEPEST):
            self._links_back += 1
            return _LINK_BACK
        return self._tree(value)

    def _tree(self, value: Any) -> str:
        key = id(value), bool(self._reading)  # a subclass takes more note of a value that is read by name
        known = self._trees.get(key)
        depth = self._depth + (known.height if known else 0)
        if depth > DEEPEST:
            raise Tangled
        if known:
            self._depth_reached = max(self._depth_reached, depth)
            self._tree_size += known.size
            return known.description
        links_before, size_before, reached_before = self._links_back, self._tree_size, self._depth_reached
        self._depth_reached = depth
        description = self._opened(value)
        if self._links_back == links_before and not self._method.cuts_trees:
            self._trees[key] = _Tree(value, description, self._depth_reached - depth, self._tree_size - size_before)
        self._depth_reached = max(self._depth_reached, reached_before)
        return description

    def _opened(self, value: Any) -> str:
        was_repeating = self._is_repeating
        if id(value) in self._visited:
            if self._repeated_steps > self._allowed_repeats and not isinstance(value, _CODE):
                raise Tangled
            self._is_repeating = True
        elif not was_repeating:
            self._visited[id(value)] = value
        self._enclosing.add(id(value))
        self._depth += 1
        try:
            return self._object(value)
        finally:
            self._depth -= 1
            self._enclosing.remove(id(value))
            self._is_repeating = was_repeating

    def _graph(self, root: Any) -> str:
        self.met_graph = True
        self._open_graphs += 1
        try:
            described = digest_graph(root, self.node)
        finally:
            self._open_graphs -= 1
        self._settled |= {id(value): (value, description) for value, description in described}
        return described[0][1]

    def _child(self, value: Any, children: list[Any]) -> str:
        if isinstance(value, _CODE):
            return self.describe(value)
        # Whether two equal tuples are one object depends on how their module was loaded.
        if type(value) is tuple and len(value) <= _SHORT and all(isinstance(item, (str, *_SIMPLE)) for item in value):
            return self._object(value)
        children.append(value)
        return _CHILD

    def _text(self, text: str) -> str:
        if type(text) is str and len(text) > 1 and os.path.isabs(text) and "\0" not in text:
            text = text.removeprefix(self._mirror)
            if self._home and Path(text).drive == self._home.drive:
                return f"from home {os.path.relpath(text, self._home)!r}"
        return repr(text)

    def _object(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, list | tuple):
            return digest(self._class(type(value)), *self._items(value))
        if isinstance(value, set | frozenset):
            return digest(*sorted(map(self._part, value)))
        if isinstance(value, dict):
            return self._dict(value)
        if type(value) is np.ndarray or isinstance(value, np.generic):
            content = self._part(value.tolist()) if value.dtype.hasobject else value.tobytes()
            return digest(str(value.dtype), str(value.shape), content)
        return self._other(value)

    def _items(self, items: Any) -> Iterator[str]:
        only_numbers = _NUMBERS.issuperset(map(type, items))
        return map(repr if only_numbers else self._part, items)

    def _dict(self, table: dict[Any, Any]) -> str:
        items = [item for pair in table.items() for item in pair]
        if type(table) is not dict:
            items += [getattr(table, "default_factory", None), self._class(type(table))]
        return digest(*self._items(items))

    def _module(self, module: ModuleType) -> str:
        return module.__name__

    def _function(self, function: FunctionType) -> str:
        return function.__qualname__

    def _class(self, kind: type) -> str:
        return kind.__qualname__

    def _other(self, value: Any) -> str:
        if isinstance(value, PurePath):
            return "path " + self._text(value.as_posix())
        if isinstance(value, GENERATORS):
            return self._generator(value)
        if type(value).__module__.partition(".")[0] == "pandas" and hasattr(value, "to_csv"):
            return self._table(value)
        contents = self._contents(value)
        if self._children is not None and type(contents) is list:  # one node for an object and its attributes
            return digest(
                *(self._object(part) if type(part) in (tuple, dict) else self._part(part) for part in contents)
            )
        return self._part(contents)

    def _generator(self, generator: Any) -> str:
        """By its seed, not its state: one that was never seeded is no change from one process to the next."""
        entropy = getattr(getattr(getattr(generator, "bit_generator", generator), "seed_seq", None), "entropy", None)
        is_drawn = isinstance(entropy, int) and entropy >= _LEAST_DRAWN_ENTROPY
        return f"generator {None if is_drawn else entropy}"

    def _table(self, table: Any) -> str:
        """By its labels and cells, which stay the same from one version of pandas to the next."""
        columns = [column for _, column in table.items()] if table.ndim == 2 else [table]
        parts: list[Any] = [repr([*table.index.names, *(column.name for column in columns)])]
        for column in (table.index, *columns):
            cells = np.asarray(column)
            parts.append(cells if cells.dtype.kind in "biuf" else list(map(str, column.tolist())))
        return self._part(parts)

    def _contents(self, value: Any) -> Any:
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property | functools.cached_property):
            return getattr(value, "fget", None) or getattr(value, "func", None)
        library = type(value).__module__.partition(".")[0]
        if library == "xarray" and hasattr(value, "to_dict"):
            return value.to_dict(data="array")
        if library == "numba" and hasattr(value, "_dispatcher"):  # @vectorize
            value = value._dispatcher
        try:
            wrapped = self._wrapped(value)
            if wrapped is not None:
                return wrapped
            parts = [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)]
        except Exception:  # a lock, an open file, a handle on another language: only its kind is known
            attributes = getattr(value, "__dict__", None) if is_users_module(type(value).__module__) else None
            return type(value), attributes and self._without_caches(value, attributes)
        if len(parts) > 2:
            parts[2] = self._without_caches(value, parts[2])
        return parts

    def _wrapped(self, value: Any) -> Any:
        """The function inside numba's dispatchers, functools' caches, and static and class methods."""
        wrapped = getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)
        if self._method.cuts_trees or not (
            hasattr(type(value), "__getattr__") and hasattr(type(wrapped), "__getattr__")
        ):
            return wrapped
        # A proxy or a mock answers to any name with another one, and may keep it. To ask that one would never end.
        self._settled[id(wrapped)] = wrapped, type(wrapped).__qualname__
        return None

    def _without_caches(self, value: Any, state: Any) -> Any:
        blanks = self._caches.blanks(value) if self._caches and state else {}
        return state_without_caches(state, vars(value), blanks) if blanks else state


class _Comparer(Describer):
    """Gives nodes to compare within one process, where code is alike only if it is the very same."""

    def __init__(self) -> None:
        super().__init__()
        self.caches: Caches = Caches(self.node)
        self._caches = self.caches

    def _child(self, value: Any, children: list[Any]) -> str:
        children.append(value)
        return _CHILD

    def _function(self, function: FunctionType) -> str:
        return str(id(function))

    def _class(self, kind: type) -> str:
        return str(id(kind))


def clear_caches(value: Any) -> None:
    """Empties what the object merely caches."""
    caches = _Comparer().caches
    try:
        empty_caches(value, caches.blanks(value))
    finally:
        caches.finish()
