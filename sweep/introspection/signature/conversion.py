"""Turns a value, or typed text, into what an annotation asks for."""

import functools
import json
import math
import os
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from typing import Any, get_args, get_origin

import numpy as np

from sweep.errors import InputError
from sweep.introspection.signature.annotations import SEQUENCES, choices_of, is_a, options_of
from sweep.introspection.signature.objects import hold, is_linked_collection
from sweep.introspection.values import ObjectValue, Text, dates, from_numpy, identity, is_number, like, split_at_commas
from sweep.introspection.values.datafiles import DataFile, may_be_inputs

NO_MATCH = object()
_WORDS = {"true": True, "false": False, "none": None}


def parse(text: str) -> Any:
    """What typed text means when no type says otherwise."""
    for read in (json.loads,) if "_" in text else (int, float, json.loads):  # int("2005_1") would be 20051
        with suppress(ValueError):
            return read(text)
    if text.startswith("[") and text.endswith("]"):
        return [parse(item.strip()) for item in split_at_commas(text[1:-1])]
    return _WORDS.get(text.lower(), text)


def convert(annotation: Any, value: Any, folder: Path) -> Any:
    value = from_numpy(value)
    readings = [value]
    if isinstance(value, Text):
        readings = [parse(str(value)), str(value)]
    for reading in readings:
        for option in sorted(options_of(annotation), key=functools.partial(_preference, reading)):
            if (converted := _convert_to(option, reading, folder)) is not NO_MATCH:
                return converted
    if isinstance(value, Text) and not isinstance(readings[0], list):  # `intervals=5` for a list of one
        return convert(annotation, readings[:1], folder)
    return NO_MATCH


def _preference(value: Any, option: Any) -> tuple[bool, ...]:
    """Choices come before paths, so that "SC1" is not looked for on disk. A number keeps its type if it may."""
    keeps_number = is_number(value) and option is type(value)
    return not choices_of(option), not keeps_number, option is not int, option is str


def _convert_to(option: Any, value: Any, folder: Path) -> Any:
    if choices := choices_of(option):
        if not isinstance(value, str | int | float | Enum | None):
            return NO_MATCH
        by_name = [choice for choice in choices if isinstance(choice, Enum) and choice.name == value]
        return next(iter([choice for choice in choices if identity(choice) == identity(value)] + by_name), NO_MATCH)
    if is_a(option, dates.DATES):
        return NO_MATCH if (date := dates.of_kind(option, value)) is None else date
    if option is float:
        return float(value) if is_number(value) and not math.isnan(value) else NO_MATCH
    if option is int:
        return int(value) if is_number(value) and (isinstance(value, int) or value.is_integer()) else NO_MATCH
    if option in (bool, type(None)):
        return value if type(value) is option else NO_MATCH
    if option is str:
        if isinstance(value, PurePath):
            return _file(value, folder, as_text=True)
        return text_or_file(value, folder) if isinstance(value, str) else NO_MATCH
    if is_a(option, os.PathLike):
        return _file(value, folder, as_text=False) if isinstance(value, str | PurePath) else NO_MATCH
    if (get_origin(option) or option) in SEQUENCES:
        return _sequence(option, value, folder)
    return untyped(value, folder)


def _sequence(option: Any, value: Any, folder: Path) -> Any:
    if not isinstance(value, list | tuple | range | np.ndarray):
        return NO_MATCH
    if is_a(option, np.ndarray):
        try:
            return untyped(np.asarray(value), folder)
        except ValueError:  # rows of unequal length
            return NO_MATCH
    if is_linked_collection(value):
        return hold(tuple(value) if is_a(option, tuple) else list(value))
    kinds = get_args(option) or (Any,)
    if not (is_a(option, tuple) and get_args(option) and ... not in kinds):
        kinds = kinds[:1] * len(value)
    if len(kinds) != len(value):
        return NO_MATCH
    items = [convert(kind, item, folder) for kind, item in zip(kinds, value, strict=True)]
    if any(item is NO_MATCH for item in items):
        return NO_MATCH
    return like(value if isinstance(value, tuple) else (), items) if is_a(option, tuple) else items


def untyped(value: Any, folder: Path) -> Any:
    value = from_numpy(value)
    if value is None or isinstance(value, Enum | int | ObjectValue):
        return value
    if isinstance(value, dates.DATES):
        return value if value == value else NO_MATCH
    if isinstance(value, float):
        return NO_MATCH if math.isnan(value) else value
    if isinstance(value, str):
        return text_or_file(value, folder)
    if isinstance(value, PurePath):
        return _file(value, folder, as_text=False)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return value.copy()
    if isinstance(value, list | tuple | range):
        return _sequence(tuple if isinstance(value, tuple) else list, value, folder)
    if (
        isinstance(value, dict)
        and all(isinstance(key, str) for key in value)
        and not is_linked_collection(value.values())
    ):
        table = {key: untyped(item, folder) for key, item in value.items()}
        return NO_MATCH if any(item is NO_MATCH for item in table.values()) else like(value, table)
    return hold(value)


def _file(name: str | PurePath, folder: Path, as_text: bool) -> Any:
    path = folder / os.path.expanduser(name)
    is_folder = os.path.isdir(path)
    try:
        if not (
            os.path.isfile(path) or (is_folder and (isinstance(name, PurePath) or not as_text or may_be_inputs(path)))
        ):
            return NO_MATCH
        return DataFile.read(str(name) if is_folder and as_text else PurePath(name).as_posix(), path, as_text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def text_or_file(text: str, folder: Path) -> Any:
    """Text that names a file or folder counts by its content. A bare word such as "north" is always a label."""
    if "." in text or "/" in text or os.sep in text:
        file = _file(text, folder, as_text=True)
        if file is not NO_MATCH:
            return file
    return str(text)
