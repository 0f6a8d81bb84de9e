"""Digests objects that are linked in any way, in linear time and without recursion."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from sweep.introspection.fingerprint.digests import digest

_MOST_PASSES = 40  # of telling apart the members of sets by what they refer to


class Node(NamedTuple):
    """One object, without the objects that it refers to."""

    label: str  # its kind, and the numbers and text that it holds itself
    children: list[Any]
    is_ordered: bool = True


def digest_graph(root: Any, node_of: Callable[[Any], Node]) -> list[tuple[Any, str]]:
    """Returns each object that can be reached from `root`, with a digest of the whole graph and of its place in it.

    The digests depend neither on addresses nor on the order in which a set gives its members.
    """
    objects, nodes = _numbered(root, node_of)
    names = _told_apart(nodes, _named_by_route(nodes))
    whole = digest(*sorted(_with_children(node, name, names) for node, name in zip(nodes, names, strict=True)))
    return [(value, whole + name) for value, name in zip(objects, names, strict=True)]


def _numbered(root: Any, node_of: Callable[[Any], Node]) -> tuple[list[Any], list[Node]]:
    """Returns the objects, root first, and their nodes, whose children are positions in these two lists."""
    objects = [root]
    positions = {id(root): 0}
    nodes = []
    for value in objects:  # which grows meanwhile
        node = node_of(value)
        for child in node.children:
            if id(child) not in positions:
                positions[id(child)] = len(objects)
                objects.append(child)
        nodes.append(Node(node.label, [positions[id(child)] for child in node.children], node.is_ordered))
    return objects, nodes


def _named_by_route(nodes: list[Node]) -> list[str]:
    """Names each node after its label and the shortest routes to it. Only routes through a set can be alike."""
    names = [""] * len(nodes)
    names[0] = digest(nodes[0].label)
    level = [0]
    while level:
        routes = defaultdict(list)
        for parent in level:
            for place, child in enumerate(nodes[parent].children):
                if not names[child]:
                    link = str(place) if nodes[parent].is_ordered else "member"
                    routes[child].append(f"{names[parent]} {link}")
        for child, routes_to_child in routes.items():
            names[child] = digest(nodes[child].label, *sorted(routes_to_child))
        level = list(routes)
    return names


def _told_apart(nodes: list[Node], names: list[str]) -> list[str]:
    """Renames nodes that share a name after their children, while that separates any (colour refinement)."""
    tied = list(range(len(nodes)))
    for _ in range(_MOST_PASSES):
        counts = Counter(names[position] for position in tied)
        tied = [position for position in tied if counts[names[position]] > 1]
        new_names = {position: _with_children(nodes[position], names[position], names) for position in tied}
        if len(set(new_names.values())) == len({names[position] for position in tied}):
            break
        for position, name in new_names.items():
            names[position] = name
    return names


def _with_children(node: Node, name: str, names: list[str]) -> str:
    """Returns a digest of the node's name and of the names of its children."""
    children = [names[child] for child in node.children]
    if not node.is_ordered:
        children.sort()
    return digest(name, "".join(children))


def are_alike(first: Any, second: Any, node_of: Callable[[Any], Node], assumed: tuple[Any, Any]) -> bool:
    """Tells whether two values have the same content, if the `assumed` pair has. What they share is not visited."""
    compared = {(id(assumed[0]), id(assumed[1])): assumed}
    waiting = [(first, second)]
    while waiting:
        left, right = waiting.pop()
        if left is right or (id(left), id(right)) in compared:
            continue
        compared[id(left), id(right)] = (left, right)  # held, so that their ids are not given to others
        left_node, right_node = node_of(left), node_of(right)
        if type(left) is not type(right) or left_node.label != right_node.label:
            return False
        if left_node.is_ordered:
            waiting += zip(left_node.children, right_node.children, strict=True)
        elif left != right:
            return False
    return True
