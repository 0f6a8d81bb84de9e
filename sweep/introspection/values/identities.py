"""What makes two values the same, and how a value is shown.

A value's identity seeds its runs' random streams, so it must never change.
"""

import json
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from sweep.introspection.values import dates
from sweep.introspection.values.containers import items_in
from sweep.introspection.values.datafiles import DataFile
from sweep.introspection.values.kinds import ObjectValue, is_number


def identity(value: Any) -> str:
    """Returns text that is equal for values that are the same: 1 and 1.0, a list and a tuple, two copies of a file."""
    return json.dumps(_as_json_data(value, for_identity=True), sort_keys=True)


def number_types(value: Any) -> list[type]:
    """Returns the type of each number in a value, which its `identity` leaves out."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return [type(item) for item in items_in(value) if is_number(item)]


def is_moved(old: Any, new: Any) -> bool:
    """Tells whether two defaults are the full paths of one thing, before and after its project was moved."""
    old_path = _as_absolute_path(old)
    new_path = _as_absolute_path(new)
    if old_path is None or new_path is None:
        return False
    return old_path != new_path and old_path.name == new_path.name


def shown(value: Any) -> Any:
    """Returns the value as plain JSON data, with files and objects by their labels."""
    return _as_json_data(value, for_identity=False)


def label(value: Any) -> str:
    """Returns the value as it would be typed on the command line."""
    data = shown(value)
    if data is None:
        return "none"
    return data if isinstance(data, str) else json.dumps(data, ensure_ascii=False)


def enum_as_data(member: Enum) -> Any:
    """Returns an enum member's value if that is plain data, and else its name."""
    is_plain = all(isinstance(item, str | int | float | None) for item in items_in(member.value))
    return member.value if is_plain else member.name


def _as_json_data(value: Any, for_identity: bool) -> Any:
    if isinstance(value, DataFile):
        # A folder that was given as text is identified by that text, so its contents do not affect random streams.
        # An edit in the folder is refused all the same.
        return {"sha256": value.sha256} if for_identity and not _is_folder_as_text(value) else value.label
    if isinstance(value, ObjectValue):
        return {"$object": value.digest} if for_identity else value.label
    if isinstance(value, dates.DATES):
        return {"$date": dates.as_text(value)} if for_identity else dates.as_text(value)
    if isinstance(value, Enum):
        return _as_json_data(enum_as_data(value), for_identity)
    if isinstance(value, np.ndarray):
        return _as_json_data(value.tolist(), for_identity)
    if isinstance(value, list | tuple):
        return [_as_json_data(item, for_identity) for item in value]
    if isinstance(value, dict):
        return {key: _as_json_data(item, for_identity) for key, item in value.items()}
    if for_identity and isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str | int | float | None):
        return value
    return getattr(value, "__name__", type(value).__name__)


def _is_folder_as_text(value: Any) -> bool:
    return isinstance(value, DataFile) and value.is_folder and value.as_text


def _as_absolute_path(value: Any) -> Path | None:
    text = value.label if _is_folder_as_text(value) else value
    if isinstance(text, str) and Path(text).is_absolute():
        return Path(text)
    return None
