"""Values as the store keeps them: plain data from which each comes back with its type."""

from enum import Enum
from pathlib import Path
from typing import Any

from sweep.introspection.values import dates
from sweep.introspection.values.datafiles import DataFile
from sweep.introspection.values.identities import enum_as_data
from sweep.introspection.values.kinds import ObjectValue


def to_record(value: Any) -> Any:
    """Returns the value as data for the store; `from_record` gives it back."""
    if isinstance(value, DataFile):
        return {"folder" if value.is_folder else "file": [value.label, value.sha256, str(value.path), value.as_text]}
    if isinstance(value, ObjectValue):
        return {"object": [value.label, value.digest, value.recipe]}
    if isinstance(value, dates.DATES):
        return {"date": dates.to_record(value)}
    if isinstance(value, Enum):
        return to_record(enum_as_data(value))
    if isinstance(value, tuple):
        return {"tuple": [to_record(item) for item in value]}
    if isinstance(value, list):
        return [to_record(item) for item in value]
    if isinstance(value, dict):
        return {"table": [[key, to_record(item)] for key, item in value.items()]}
    return value


def from_record(record: Any) -> Any:
    """Returns the value that `to_record` stored. An enum member comes back as data, and an object as a stand-in."""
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
