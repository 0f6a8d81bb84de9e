"""Visits the objects that a value refers to, in time that is linear in their number.

A value is described as a tree if it can be: a digest of the descriptions of its parts, in which a link back to an
enclosing object is a fixed mark. Where the tree would be too deep, or would repeat too much, the value is described
as a graph instead (graphs.py). This module chooses the route, and contents.py says what to write for each object.
"""

from abc import ABC, abstractmethod
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from sweep.introspection.fingerprint.graphs import Node, digest_graph

# Each of these decides digests, so none may change.
DEEPEST = 40  # levels of a tree
_REPEATS_PER_STEP = 10
_LONGEST_INLINE_TUPLE = 16
_LINK_BACK_MARK = "…"
_CHILD_MARK = "→"

_SCALARS = (int, float, complex, bytes, range, type(None))
_CODE = (FunctionType, type, ModuleType)


class Tangled(Exception):
    """A value is too deep, or repeats too much, to be described as a tree."""


class Method(NamedTuple):
    """The rules by which values are described.

    Attributes:
        ignores_caches: Whether to leave out the attributes that an object merely caches.
        spare_steps: How many steps a tree may repeat, besides `_REPEATS_PER_STEP` for each step that is new.
        cuts_trees: Whether to cut a tree off at `DEEPEST` and never use a graph, as the first releases did.
        names_by_file: Whether a module that was loaded from its file, and may have any name, is named after the file.
    """

    ignores_caches: bool
    spare_steps: int
    cuts_trees: bool = False
    names_by_file: bool = False


class _Tree(NamedTuple):
    """A value that has been described as a tree."""

    value: Any  # held, so that its id is not given to another
    description: str
    height: int
    size: int


class Walk(ABC):
    """Turns values into descriptions: short texts that are equal for equal content.

    A subclass describes one object in `_describe_object`, and calls `_describe_part` for each object that this refers
    to. A *step* is one such call. The walk remembers what it has described, until `finish`.
    """

    def __init__(self, method: Method) -> None:
        self._method = method
        self._read_as = ""  # the name by which the model's code reads the value that is being described, if any

        # Where the walk is.
        self._enclosing: set[int] = set()  # the ids of the objects whose description is under way
        self._depth = 0
        self._depth_reached = 0
        self._is_repeating = False  # whether it is inside an object that it has been through before
        self._children: list[Any] | None = None  # those of the graph's node that is being described; None in a tree
        self._open_graphs = 0

        # What it has seen, by id.
        self._visited: dict[int, Any] = {}
        self._trees: dict[tuple[int, bool], _Tree] = {}  # only those with no link back, which are the same anywhere
        self._settled: dict[int, tuple[Any, str]] = {}  # objects that are not walked again, such as a graph's

        # How much work it has done.
        self._new_steps = 0
        self._repeated_steps = 0
        self._links_back = 0
        self._tree_size = 0  # the steps that it would have taken without remembering trees
        self._has_met_graph = False

    @abstractmethod
    def _describe_object(self, value: Any) -> str:
        """Describes anything but text or a scalar."""

    @abstractmethod
    def _describe_text(self, text: str) -> str:
        """Describes a string."""

    def describe(self, value: Any) -> str:
        """Describes a value as a tree, or else as a graph. Raises Tangled only with a method that cuts trees."""
        if self._method.cuts_trees:
            return self._describe_part(value)
        # This may be called in the middle of another description, which must find the walk where it left it.
        outer_position = (self._children, self._depth, self._depth_reached)
        self._children = None
        self._depth = 0
        try:
            return self._describe_part(value)
        except Tangled:
            return self._describe_as_graph(value)
        finally:
            self._children, self._depth, self._depth_reached = outer_position

    def node(self, value: Any) -> Node:
        """Returns one object as a node of a graph: the objects that it refers to are listed, but not described."""
        outer_children = self._children
        self._children = []
        try:
            label = self._describe_object(value)
            return Node(label, self._children, is_ordered=not isinstance(value, set | frozenset))
        finally:
            self._children = outer_children

    def finish(self) -> None:
        """Lets go of the values that were described."""
        self._visited = {}
        self._trees = {}
        self._settled = {}

    @property
    def is_tangled(self) -> bool:
        """Whether a naive walk over what was described, such as `repr`, might never end."""
        return self._has_met_graph or self._tree_size > self._allowed_repeats

    @property
    def _allowed_repeats(self) -> int:
        return self._method.spare_steps + _REPEATS_PER_STEP * self._new_steps

    def _describe_part(self, value: Any) -> str:
        """Takes one step: describes a value within the tree or node that is under way."""
        if self._is_repeating:
            self._repeated_steps += 1
        else:
            self._new_steps += 1
        self._tree_size += 1

        if isinstance(value, str):
            return self._describe_text(value)
        if isinstance(value, _SCALARS):
            return repr(value)
        if id(value) in self._settled:
            _, description = self._settled[id(value)]
            return description
        if self._children is not None:
            return self._describe_child(value, self._children)
        is_cut_off = self._method.cuts_trees and self._depth > DEEPEST
        if is_cut_off or id(value) in self._enclosing:
            self._links_back += 1
            return _LINK_BACK_MARK
        return self._describe_as_tree(value)

    def _describe_as_tree(self, value: Any) -> str:
        """Describes an object and all below it, from memory if that has been done before."""
        key = (id(value), bool(self._read_as))  # a subclass takes more note of a value that is read by name
        if key in self._trees:
            return self._reuse(self._trees[key])
        if self._depth > DEEPEST:
            raise Tangled

        links_before = self._links_back
        size_before = self._tree_size
        reached_before = self._depth_reached
        self._depth_reached = self._depth
        description = self._descend_into(value)
        if self._links_back == links_before and not self._method.cuts_trees:
            height = self._depth_reached - self._depth
            self._trees[key] = _Tree(value, description, height, size=self._tree_size - size_before)
        self._depth_reached = max(self._depth_reached, reached_before)
        return description

    def _reuse(self, tree: _Tree) -> str:
        """Returns a known tree's description, and counts its depth and size as if it had been walked again."""
        depth = self._depth + tree.height
        if depth > DEEPEST:
            raise Tangled
        self._depth_reached = max(self._depth_reached, depth)
        self._tree_size += tree.size
        return tree.description

    def _descend_into(self, value: Any) -> str:
        """Describes an object one level down. Raises Tangled if that would repeat more steps than are allowed."""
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
            return self._describe_object(value)
        finally:
            self._depth -= 1
            self._enclosing.remove(id(value))
            self._is_repeating = was_repeating

    def _describe_as_graph(self, root: Any) -> str:
        """Describes the root, and settles the description of every object that can be reached from it."""
        self._has_met_graph = True
        self._open_graphs += 1
        try:
            described = digest_graph(root, self.node)
        finally:
            self._open_graphs -= 1
        for value, description in described:
            self._settled[id(value)] = (value, description)
        _, root_description = described[0]
        return root_description

    def _describe_child(self, value: Any, children: list[Any]) -> str:
        """Returns what stands for a part in its node's label: its description, or the mark of a child."""
        if isinstance(value, _CODE):
            return self.describe(value)
        if _is_constant_tuple(value):  # whether two equal ones are one object depends on how their module was loaded
            return self._describe_object(value)
        return self._add_child(value, children)

    @staticmethod
    def _add_child(value: Any, children: list[Any]) -> str:
        children.append(value)
        return _CHILD_MARK


def _is_constant_tuple(value: Any) -> bool:
    if type(value) is not tuple or len(value) > _LONGEST_INLINE_TUPLE:
        return False
    return all(isinstance(item, (str, *_SCALARS)) for item in value)
