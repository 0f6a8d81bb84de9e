"""Parameter values: what makes two of them the same, and how they are stored and shown."""

import copy
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from sweep.introspection.values import dates
from sweep.introspection.values.datafiles import DataFile

LARGEST_EXACT_INTEGER = 2**53


class Text(str):
    """A value as typed on the command line or in a table. The parameter's type decides what it means."""

    folder = Path()

    def within(self, folder: Path) -> "Text":
        self.folder = folder
        return self


def split_at_commas(text: str) -> list[str]:
    """Commas in brackets of any kind, or in double quotes, do not split."""
    parts, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == '"'
        if not quoted:
            depth = max(depth + (character in "([{") - (character in ")]}"), 0)
        if character == "," and not depth and not quoted:
            parts.append("")
        else:
            parts[-1] += character
    return parts


class _Default:
    def __repr__(self) -> str:
        return "default"


DEFAULT = _Default()  # for a parameter that a case leaves out


@dataclass(frozen=True)
class Gap:
    """A cell of a table of cases that holds no value. The model decides what that means."""

    text: str = ""  # as written, such as "NA"


@dataclass(frozen=True)
class ObjectValue:
    """A value that is not plain data, such as a table or a function. One that was read from the store has no object."""

    label: str
    digest: str
    recipe: Any = field(default=None, compare=False, repr=False)
    value: Any = field(default=None, compare=False, repr=False)


def from_numpy(value: Any) -> Any:
    """A numpy scalar as Python's own, except for times, which could turn into a count of nanoseconds."""
    return value.item() if isinstance(value, np.generic) and value.dtype.kind not in "mM" else value


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def map_items(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested lists, tuples and dicts, each of its own class, with `change` applied to all else in them."""
    if isinstance(value, list | tuple):
        return like(value, [map_items(item, change) for item in value])
    if isinstance(value, dict):
        return like(value, {key: map_items(item, change) for key, item in value.items()})
    return change(value)


def like(original: Any, items: Any) -> Any:
    """The items in a container of the original's class, such as a named tuple or a defaultdict."""
    if isinstance(original, tuple):
        return original._make(items) if hasattr(original, "_make") else tuple(items)
    if type(original) is dict or not isinstance(original, dict):
        return items
    table = copy.copy(original)
    for key, item in items.items():
        table[key] = item
    return table


def items_in(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | dict):
        return [own for item in (value.values() if isinstance(value, dict) else value) for own in items_in(item)]
    return [value]


def map_files(value: Any, change: Any) -> Any:
    """A copy of the value, with `change` applied to each data file in it."""
    return map_items(
        value,
        lambda item: (
            change(item) if isinstance(item, DataFile) else item.copy() if isinstance(item, np.ndarray) else item
        ),
    )


def _plain(value: Any, for_identity: bool) -> Any:
    if isinstance(value, DataFile):
        # Text that names a folder has always given its runs their streams as text. An edit is refused all the same.
        return {"sha256": value.sha256} if for_identity and not (value.is_folder and value.as_text) else value.label
    if isinstance(value, ObjectValue):
        return {"$object": value.digest} if for_identity else value.label
    if isinstance(value, dates.DATES):
        return {"$date": dates.as_text(value)} if for_identity else dates.as_text(value)
    if isinstance(value, Enum):
        return _plain(_enum_value(value), for_identity)
    if isinstance(value, np.ndarray):
        return _plain(value.tolist(), for_identity)
    if isinstance(value, list | tuple):
        return [_plain(item, for_identity) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item, for_identity) for key, item in value.items()}
    if for_identity and isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, str | int | float | None) else getattr(value, "__name__", type(value).__name__)


def _enum_value(member: Enum) -> Any:
    is_plain = all(isinstance(item, str | int | float | None) for item in items_in(member.value))
    return member.value if is_plain else member.name


def identity(value: Any) -> str:
    """Equal for values that are the same: 1 and 1.0, a list and a tuple, two copies of a file."""
    return json.dumps(_plain(value, for_identity=True), sort_keys=True)


def is_moved(old: Any, new: Any) -> bool:
    """Whether two defaults are the full paths of one thing, before and after its project was moved."""
    texts = [own.label if isinstance(own, DataFile) and own.is_folder and own.as_text else own for own in (old, new)]
    paths = [Path(own) for own in texts if isinstance(own, str)]
    return (
        len(paths) == 2
        and paths[0] != paths[1]
        and paths[0].name == paths[1].name
        and all(map(Path.is_absolute, paths))
    )


def shown(value: Any) -> Any:
    """The value as plain JSON data, with files by name."""
    return _plain(value, for_identity=False)


def label(value: Any) -> str:
    """The value as it would be typed on the command line."""
    plain = shown(value)
    if plain is None:
        return "none"
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)


def to_record(value: Any) -> Any:
    """The value as data for the store; `from_record` gives it back."""
    if isinstance(value, DataFile):
        return {"folder" if value.is_folder else "file": [value.label, value.sha256, str(value.path), value.as_text]}
    if isinstance(value, ObjectValue):
        return {"object": [value.label, value.digest, value.recipe]}
    if isinstance(value, dates.DATES):
        return {"date": dates.to_record(value)}
    if isinstance(value, Enum):
        return to_record(_enum_value(value))
    if isinstance(value, tuple):
        return {"tuple": [to_record(item) for item in value]}
    if isinstance(value, list):
        return [to_record(item) for item in value]
    if isinstance(value, dict):
        return {"table": [[key, to_record(item)] for key, item in value.items()]}
    return value


def from_record(record: Any) -> Any:
    match record:
        case {"file": [name, sha256, path, as_text]}:
            return DataFile(name, sha256, Path(path), as_text)
        case {"folder": [name, sha256, path, as_text]}:
            return DataFile(name, sha256, Path(path), as_text, is_folder=True)
        case {"object": [name, digest, recipe]}:
            return ObjectValue(name, digest, recipe)
        case {"date": [kind, text]}:
            return dates.from_record(kind, text)
        case {"tuple": items}:
            return tuple(map(from_record, items))
        case {"table": pairs}:
            return {key: from_record(item) for key, item in pairs}
        case list():
            return list(map(from_record, record))
    return record


def column(values: list[Any]) -> np.ndarray:
    """Values along an axis: an array of ints or of floats if that loses nothing, and else of objects."""
    kinds = set(map(type, values))
    if kinds == {float}:
        return np.array(values)
    if kinds == {int} and (numbers := np.array(values)).dtype.kind == "i":
        return numbers
    return np.fromiter(values, dtype=object, count=len(values))


def as_numbers(values: np.ndarray) -> np.ndarray:
    """A column that mixes ints and floats as floats, to label or compare its points. Any other stays as it is."""
    if values.dtype != object or set(map(type, values)) != {int, float}:
        return values
    if any(abs(value) > LARGEST_EXACT_INTEGER for value in values if type(value) is int):
        return values
    return values.astype(float)


def number_types(value: Any) -> list[type]:
    """The type of each number in a value, which its `identity` leaves out."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return [type(item) for item in items_in(value) if is_number(item)]
