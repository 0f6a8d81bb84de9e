"""Reads and copies nested lists, tuples and dicts."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sweep.introspection.values.datafiles import DataFile

CONTAINERS = (list, tuple, dict)


def direct_items(container: Any) -> Iterable[Any]:
    """Returns the items of a list or tuple, or the values of a dict."""
    return container.values() if isinstance(container, dict) else container


def items_in(value: Any) -> list[Any]:
    """Returns all that nested containers hold, as a flat list. A link back to an enclosing container is one item."""
    if not isinstance(value, CONTAINERS):
        return [value]
    return _flattened(value, enclosing={id(value)})


def _flattened(container: Any, enclosing: set[int]) -> list[Any]:
    items = []
    for item in direct_items(container):
        if isinstance(item, CONTAINERS) and id(item) not in enclosing:
            items += _flattened(item, enclosing | {id(item)})
        else:
            items.append(item)
    return items


def has_cycle(value: Any) -> bool:
    """Tells whether any of the nested containers contains itself."""
    return any(isinstance(item, CONTAINERS) for item in items_in(value))


def map_items(value: Any, change: Callable[[Any], Any]) -> Any:
    """Copies nested containers, each as its own class, and applies `change` to all else in them."""
    if isinstance(value, list | tuple):
        return like(value, [map_items(item, change) for item in value])
    if isinstance(value, dict):
        return like(value, {key: map_items(item, change) for key, item in value.items()})
    return change(value)


def map_files(value: Any, change: Callable[[DataFile], Any]) -> Any:
    """Copies the value, arrays included, and applies `change` to each data file in it."""

    def copied(item: Any) -> Any:
        if isinstance(item, DataFile):
            return change(item)
        if isinstance(item, np.ndarray):
            return item.copy()
        return item

    return map_items(value, copied)


def like(original: Any, items: Any) -> Any:
    """Returns a list or dict of items in a container of the original's class, such as a named tuple or defaultdict."""
    if isinstance(original, tuple):
        return original._make(items) if hasattr(original, "_make") else tuple(items)
    if type(original) is dict or not isinstance(original, dict):
        return items
    table = copy.copy(original)
    for key, item in items.items():
        table[key] = item
    return table
