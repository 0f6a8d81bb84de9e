"""Parameter values: what makes two of them the same, and how they are stored and shown."""

import hashlib
import json
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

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


DEFAULT = _Default()  # a cell that a case leaves empty


@dataclass(frozen=True)
class DataFile:
    """A parameter that is a file. Only its content counts."""

    label: str
    sha256: str
    path: Path
    as_text: bool = False  # whether the function expects a str rather than a Path

    @classmethod
    def read(cls, label: str, path: Path, as_text: bool) -> "DataFile":
        with path.open("rb") as file:
            return cls(label, hashlib.file_digest(file, "sha256").hexdigest(), path.absolute(), as_text)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def map_files(value: Any, change: Any) -> Any:
    """A copy of the value, with `change` applied to each data file in it."""
    if isinstance(value, DataFile):
        return change(value)
    if type(value) in (list, tuple):
        return type(value)(map_files(item, change) for item in value)
    if isinstance(value, dict):
        return {key: map_files(item, change) for key, item in value.items()}
    return value.copy() if isinstance(value, np.ndarray) else value


def _plain(value: Any, for_identity: bool) -> Any:
    if isinstance(value, DataFile):
        return {"sha256": value.sha256} if for_identity else value.label
    if isinstance(value, Enum):
        return _plain(value.value, for_identity)
    if isinstance(value, np.ndarray):
        return _plain(value.tolist(), for_identity)
    if isinstance(value, list | tuple):
        return [_plain(item, for_identity) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item, for_identity) for key, item in value.items()}
    if for_identity and isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def identity(value: Any) -> str:
    """Equal for values that are the same: 1 and 1.0, a list and a tuple, two copies of a file."""
    return json.dumps(_plain(value, for_identity=True), sort_keys=True)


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
        return {"file": [value.label, value.sha256, str(value.path), value.as_text]}
    if isinstance(value, Enum):
        return to_record(value.value)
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
        case {"tuple": items}:
            return tuple(map(from_record, items))
        case {"table": pairs}:
            return {key: from_record(item) for key, item in pairs}
        case list():
            return list(map(from_record, record))
    return record


def column(values: list[Any]) -> np.ndarray:
    """Values along an axis: an array of numbers if that loses nothing, else of objects."""
    kinds = set(map(type, values))
    if values and kinds <= {int, float}:
        numbers = np.array(values)
        if kinds == {float} or numbers.dtype.kind == "i":
            return numbers
        if all(abs(value) <= LARGEST_EXACT_INTEGER for value in values if type(value) is int):
            return numbers
    return np.fromiter(values, dtype=object, count=len(values))
