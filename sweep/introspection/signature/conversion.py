"""Turns a value, or typed text, into what an annotation asks for."""

import functools
import json
import math
import os
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from typing import Any, get_args

import numpy as np

from sweep.errors import InputError
from sweep.introspection.signature.annotations import choices_of, is_a, is_sequence, options_of
from sweep.introspection.signature.objects import hold, is_linked_collection
from sweep.introspection.values import ObjectValue, Text, dates, from_numpy, identity, is_number, split_at_commas
from sweep.introspection.values.containers import CONTAINERS, direct_items, like
from sweep.introspection.values.datafiles import DataFile, may_be_inputs

NO_MATCH = object()  # what a conversion returns for a value that does not fit
_WORDS = {"true": True, "false": False, "none": None}


def parse(text: str) -> Any:
    """Returns what typed text means when no type says otherwise: a number, a list, true, false, none, or the text."""
    readers = (json.loads,) if "_" in text else (int, float, json.loads)  # int("2005_1") would be 20051
    for read in readers:
        with suppress(ValueError):
            return read(text)
    if text.startswith("[") and text.endswith("]"):
        return [parse(item.strip()) for item in split_at_commas(text[1:-1])]
    return _WORDS.get(text.lower(), text)


def convert(annotation: Any, value: Any, folder: Path) -> Any:
    """Returns the value as a type that the annotation allows, or NO_MATCH. Paths are relative to `folder`."""
    value = from_numpy(value)
    if not isinstance(value, Text):
        return _to_any_option(annotation, value, folder)
    parsed = parse(str(value))
    readings = [parsed, str(value)]
    if not isinstance(parsed, list):
        readings.append([parsed])  # `intervals=5` for a list of one
    for reading in readings:
        converted = _to_any_option(annotation, reading, folder)
        if converted is not NO_MATCH:
            return converted
    return NO_MATCH


def untyped(value: Any, folder: Path) -> Any:
    """Returns the value of a parameter that has no type: as plain data, a data file or a held object; or NO_MATCH."""
    value = from_numpy(value)
    if value is None or isinstance(value, Enum | int | ObjectValue):
        return value
    if isinstance(value, dates.DATES):
        return NO_MATCH if dates.is_not_a_time(value) else value
    if isinstance(value, float):
        return NO_MATCH if math.isnan(value) else value
    if isinstance(value, str):
        return text_or_file(value, folder)
    if isinstance(value, PurePath):
        return _to_file(value, folder, as_text=False)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return value.copy()
    if isinstance(value, list | tuple | range):
        return _to_sequence(tuple if isinstance(value, tuple) else list, value, folder)
    if isinstance(value, dict) and _is_converted_item_by_item(value) and not _contains_itself(value):
        return _untyped_dict(value, folder)
    return hold(value)


def text_or_file(text: str, folder: Path) -> Any:
    """Returns the data file or folder that the text names, or else the text. A bare word such as "north" names none."""
    if "." in text or "/" in text or os.sep in text:
        file = _to_file(text, folder, as_text=True)
        if file is not NO_MATCH:
            return file
    return str(text)


def _to_any_option(annotation: Any, value: Any, folder: Path) -> Any:
    for option in sorted(options_of(annotation), key=functools.partial(_rank, value)):
        converted = _to_option(option, value, folder)
        if converted is not NO_MATCH:
            return converted
    return NO_MATCH


def _rank(value: Any, option: Any) -> tuple[bool, ...]:
    """Sorts a union's options: choices, then a number's own type, then int, and text last.

    Choices come before paths, so that "SC1" is not looked for on disk.
    """
    keeps_number = is_number(value) and option is type(value)
    return not choices_of(option), not keeps_number, option is not int, option is str


def _to_option(option: Any, value: Any, folder: Path) -> Any:
    if choices := choices_of(option):
        return _to_choice(choices, value)
    if is_a(option, dates.DATES):
        date = dates.of_kind(option, value)
        return NO_MATCH if date is None else date
    if option is float or option is int:
        return _to_number(option, value)
    if option in (bool, type(None)):
        return value if type(value) is option else NO_MATCH
    if option is str:
        return _to_text(value, folder)
    if is_a(option, os.PathLike):
        return _to_file(value, folder, as_text=False) if isinstance(value, str | PurePath) else NO_MATCH
    if is_sequence(option):
        return _to_sequence(option, value, folder)
    return untyped(value, folder)


def _to_choice(choices: tuple[Any, ...], value: Any) -> Any:
    """Returns the choice that has this value, or else the enum member that has it as its name."""
    if not isinstance(value, str | int | float | Enum | None):
        return NO_MATCH
    by_value = [choice for choice in choices if identity(choice) == identity(value)]
    by_name = [choice for choice in choices if isinstance(choice, Enum) and choice.name == value]
    matches = by_value + by_name
    return matches[0] if matches else NO_MATCH


def _to_number(kind: type, value: Any) -> Any:
    if not is_number(value):
        return NO_MATCH
    if kind is float:
        return NO_MATCH if math.isnan(value) else float(value)
    return int(value) if isinstance(value, int) or value.is_integer() else NO_MATCH


def _to_text(value: Any, folder: Path) -> Any:
    if isinstance(value, PurePath):
        return _to_file(value, folder, as_text=True)
    if isinstance(value, str):
        return text_or_file(value, folder)
    return NO_MATCH


def _to_file(name: str | PurePath, folder: Path, as_text: bool) -> Any:
    """Returns the data file or folder of that name. `as_text` says that the function takes its path as a str."""
    path = folder / os.path.expanduser(name)
    is_meant_as_path = isinstance(name, PurePath) or not as_text
    try:
        if os.path.isfile(path):
            return DataFile.read(PurePath(name).as_posix(), path, as_text)
        if os.path.isdir(path) and (is_meant_as_path or may_be_inputs(path)):
            return DataFile.read(str(name) if as_text else PurePath(name).as_posix(), path, as_text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return NO_MATCH


def _to_sequence(option: Any, value: Any, folder: Path) -> Any:
    if not isinstance(value, list | tuple | range | np.ndarray):
        return NO_MATCH
    if is_a(option, np.ndarray):
        return _to_array(value, folder)
    wants_tuple = is_a(option, tuple)
    if is_linked_collection(value):
        return hold(tuple(value) if wants_tuple else list(value))
    annotations = _item_annotations(option, len(value))
    if len(annotations) != len(value):
        return NO_MATCH
    if all(annotation is Any for annotation in annotations) and _contains_itself(value):
        return hold(tuple(value) if wants_tuple and not isinstance(value, tuple) else value)
    items = [convert(annotation, item, folder) for annotation, item in zip(annotations, value, strict=True)]
    if any(item is NO_MATCH for item in items):
        return NO_MATCH
    if not wants_tuple:
        return items
    return like(value, items) if isinstance(value, tuple) else tuple(items)


def _item_annotations(option: Any, length: int) -> tuple[Any, ...]:
    """Returns an annotation for each item. A tuple such as `tuple[int, str]` has its own number of them."""
    arguments = get_args(option)
    if not arguments:
        return (Any,) * length
    if is_a(option, tuple) and ... not in arguments:
        return arguments
    return (arguments[0],) * length


def _to_array(value: Any, folder: Path) -> Any:
    try:
        return untyped(np.asarray(value), folder)
    except ValueError:  # rows of unequal length
        return NO_MATCH


def _untyped_dict(table: dict[str, Any], folder: Path) -> Any:
    converted = {key: untyped(item, folder) for key, item in table.items()}
    if any(item is NO_MATCH for item in converted.values()):
        return NO_MATCH
    return like(table, converted)


def _is_converted_item_by_item(container: Any) -> bool:
    """Tells whether a list, tuple or dict is taken apart, rather than held as one object."""
    if isinstance(container, dict):
        return all(isinstance(key, str) for key in container) and not is_linked_collection(container.values())
    return not is_linked_collection(container)


def _contains_itself(container: Any) -> bool:
    """Tells whether taking the container apart would lead back to it, and so never end."""
    seen = set()
    waiting = [container]
    while waiting:
        for item in direct_items(waiting.pop()):
            if item is container:
                return True
            if isinstance(item, CONTAINERS) and id(item) not in seen:
                seen.add(id(item))
                if _is_converted_item_by_item(item):
                    waiting.append(item)
    return False
