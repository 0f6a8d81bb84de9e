"""A function's parameters, and the checking of values against their annotations."""

import collections.abc
import inspect
import json
import math
import operator
import os
import types
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np

from sweep.errors import InputError
from sweep.model import Quantity
from sweep.model.values import DEFAULT, DataFile, Text, column, identity, is_number, label, split_at_commas

REQUIRED = inspect.Parameter.empty
_NO_MATCH = object()
_WORDS = {"true": True, "false": False, "none": None}
_BOUNDS = {"ge": ("≥", operator.ge), "gt": (">", operator.gt), "le": ("≤", operator.le), "lt": ("<", operator.lt)}
_SEQUENCES = (list, tuple, collections.abc.Sequence, collections.abc.Iterable, np.ndarray)
_NAMES = {int: "a whole number", float: "a number", bool: "true or false", str: "text", type(None): "none"}


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any = Any
    default: Any = REQUIRED

    @cached_property
    def _notes(self) -> list[Any]:
        notes = _metadata(self.annotation)
        return notes + [inner for note in notes for inner in getattr(note, "metadata", ())]  # pydantic's Field

    @property
    def quantity(self) -> Quantity | None:
        return next((note for note in self._notes if isinstance(note, Quantity)), None)

    @cached_property
    def bounds(self) -> dict[str, float]:
        return {
            key: limit for note in self._notes for key in _BOUNDS if (limit := getattr(note, key, None)) is not None
        }

    @property
    def is_integer(self) -> bool:
        options = _options(self.annotation)
        return int in options and float not in options

    @property
    def is_text(self) -> bool:
        return _options(self.annotation) == [str] or (self.annotation is Any and isinstance(self.default, str))

    @property
    def expected(self) -> str:
        """What the parameter takes, in words."""
        limits = " and ".join(f"{_BOUNDS[key][0]} {limit:g}" for key, limit in self.bounds.items())
        return _describe(self.annotation) + (f" ({limits})" if limits else "")

    def check(self, value: Any, folder: Path) -> Any:
        """The value as the function should get it. Paths are relative to `folder`."""
        if value is DEFAULT:
            if (default := stored_default(self)) is REQUIRED:
                raise InputError("has no default: give it a value in every case")
            return default
        if isinstance(value, Text):
            folder = value.folder
        checked = _convert(self.annotation, value, folder)
        if checked is _NO_MATCH or not self._within_bounds(checked):
            raise InputError(f"{_quoted(value)} is not allowed: give {self.expected}")
        return self._like_default(checked, value) if self.annotation is Any else checked

    def check_column(self, values: np.ndarray, folder: Path) -> np.ndarray:
        options = set(_options(self.annotation)) - {type(None)}
        if values.dtype.kind not in "if" or not options <= {int, float, Any}:
            return column([self.check(value, folder) for value in values.tolist()])
        # Long columns of numbers are checked by their extremes and their first fraction.
        fractions = values[values != np.floor(values)][:1].tolist()
        kinds = {type(self.check(value, folder)) for value in (values.min().item(), values.max().item(), *fractions)}
        if kinds == {int} and np.abs(values).max() >= 2.0**63:
            return column([self.check(value, folder) for value in values.tolist()])
        return values.astype(np.int64 if kinds == {int} else np.float64, copy=False)

    def _like_default(self, checked: Any, given: Any) -> Any:
        """With no annotation, the default tells what kind of value is meant."""
        if isinstance(self.default, str) and isinstance(given, Text) and not isinstance(checked, str):
            return _text_or_file(str(given), given.folder)
        if isinstance(self.default, int | float) and isinstance(checked, str):
            kind = _NAMES[bool if isinstance(self.default, bool) else float]
            raise InputError(f"{_quoted(given)} is not allowed: give {kind} like the default, or annotate it as str")
        if type(self.default) is int and isinstance(checked, float) and checked.is_integer():
            return int(checked)
        if type(self.default) is float and is_number(checked):
            return float(checked)
        if isinstance(self.default, np.ndarray) and isinstance(checked, list):
            return np.array(checked)
        return checked

    def _within_bounds(self, value: Any) -> bool:
        if not self.bounds:
            return True
        if isinstance(value, list | tuple | np.ndarray):
            return all(map(self._within_bounds, value.tolist() if isinstance(value, np.ndarray) else value))
        return not is_number(value) or all(_BOUNDS[key][1](value, limit) for key, limit in self.bounds.items())


def read_parameters(function: Callable[..., Any]) -> dict[str, Parameter]:
    """The parameters that can be passed by name."""
    inner = inspect.unwrap(getattr(function, "func", function))
    namespace = getattr(inner, "__globals__", None) or getattr(inspect.getmodule(type(inner)), "__dict__", {})
    parameters = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.POSITIONAL_ONLY and parameter.default is REQUIRED:
            raise InputError(f"{name} is positional-only, but parameters are passed by name: remove the '/'")
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            annotation = _resolve(parameter.annotation, namespace)
            if parameter.default is None and annotation is not Any:
                annotation = Union[annotation, None]  # noqa: UP007  # `x: float = None` is common
            parameters[name] = Parameter(name, annotation, parameter.default)
    return parameters


def _resolve(annotation: Any, namespace: dict[str, Any]) -> Any:
    if isinstance(annotation, str):
        try:
            annotation = eval(annotation, namespace)  # `from __future__ import annotations` in the model's code
        except Exception:  # a name imported only for type checkers, or a remark rather than a type
            return Any
    is_type = isinstance(annotation, type) or get_origin(annotation) is not None
    return annotation if is_type and annotation is not REQUIRED else Any


def _metadata(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return [*annotation.__metadata__, *_metadata(annotation.__origin__)]
    return [note for inner in get_args(annotation) for note in _metadata(inner)]


def _options(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _options(annotation.__origin__)
    if get_origin(annotation) in (Union, types.UnionType):
        return [option for inner in get_args(annotation) for option in _options(inner)]
    return [annotation]


def _is_a(option: Any, base: Any) -> bool:
    option = get_origin(option) or option
    return isinstance(option, type) and issubclass(option, base)


def _choices(option: Any) -> tuple[Any, ...]:
    if get_origin(option) is Literal:
        return get_args(option)
    return tuple(option) if _is_a(option, Enum) else ()


def _describe(annotation: Any) -> str:
    words: list[str] = []
    for option in _options(annotation):
        if choices := _choices(option):
            words += map(_quoted, choices)
        elif _is_a(option, os.PathLike):
            words.append("the path of a file that exists")
        elif (get_origin(option) or option) in _SEQUENCES:
            items = [] if _is_a(option, np.ndarray) else list(get_args(option))
            count = f" of {len(items)}" if len(items) > 1 and ... not in items else ""
            words.append(f"a list{count}" + (f", each {_describe(items[0])}" if items else ""))
        else:
            words.append(_NAMES.get(option, "a number, boolean, text, list or file"))
    return " or ".join(dict.fromkeys(words))


def _quoted(value: Any) -> str:
    text = repr(str(value)) if isinstance(value, str | PurePath) else label(value) if isinstance(value, Enum) else value
    return " ".join(str(text).split())[:80]


def parse(text: str) -> Any:
    """What typed text means when no type says otherwise."""
    for read in (json.loads,) if "_" in text else (int, float, json.loads):  # int("2005_1") would be 20051
        with suppress(ValueError):
            return read(text)
    if text.startswith("[") and text.endswith("]"):
        return [parse(item.strip()) for item in split_at_commas(text[1:-1])]
    return _WORDS.get(text.lower(), text)


def _convert(annotation: Any, value: Any, folder: Path) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    readings = [value]
    if isinstance(value, Text):
        readings = [parse(str(value)), str(value)]
    # Choices come before text and paths, so that "SC1" is not looked for on disk; and 1 stays an int if it may.
    options = sorted(_options(annotation), key=lambda option: (not _choices(option), option is not int, option is str))
    for reading in readings:
        for option in options:
            if (converted := _convert_to(option, reading, folder)) is not _NO_MATCH:
                return converted
    if isinstance(value, Text) and not isinstance(readings[0], list):  # `intervals=5` for a list of one
        return _convert(annotation, readings[:1], folder)
    return _NO_MATCH


def _convert_to(option: Any, value: Any, folder: Path) -> Any:
    if choices := _choices(option):
        if not isinstance(value, str | int | float | Enum | None):
            return _NO_MATCH
        return next((choice for choice in choices if identity(choice) == identity(value)), _NO_MATCH)
    if option is float:
        return float(value) if is_number(value) and not math.isnan(value) else _NO_MATCH
    if option is int:
        return int(value) if is_number(value) and (isinstance(value, int) or value.is_integer()) else _NO_MATCH
    if option in (bool, type(None)):
        return value if type(value) is option else _NO_MATCH
    if option is str:
        if isinstance(value, PurePath):
            return _file(value, folder, as_text=True)
        return _text_or_file(value, folder) if isinstance(value, str) else _NO_MATCH
    if _is_a(option, os.PathLike):
        return _file(value, folder, as_text=False) if isinstance(value, str | PurePath) else _NO_MATCH
    if (get_origin(option) or option) in _SEQUENCES:
        return _sequence(option, value, folder)
    return _untyped(value, folder)


def _sequence(option: Any, value: Any, folder: Path) -> Any:
    if not isinstance(value, list | tuple | range | np.ndarray):
        return _NO_MATCH
    if _is_a(option, np.ndarray):
        try:
            return _untyped(np.asarray(value), folder)
        except ValueError:  # rows of unequal length
            return _NO_MATCH
    kinds = get_args(option) or (Any,)
    if not (_is_a(option, tuple) and get_args(option) and ... not in kinds):
        kinds = kinds[:1] * len(value)
    if len(kinds) != len(value):
        return _NO_MATCH
    items = [_convert(kind, item, folder) for kind, item in zip(kinds, value, strict=True)]
    if any(item is _NO_MATCH for item in items):
        return _NO_MATCH
    return tuple(items) if _is_a(option, tuple) else items


def _untyped(value: Any, folder: Path) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, Enum | int):
        return value
    if isinstance(value, float):
        return _NO_MATCH if math.isnan(value) else value
    if isinstance(value, str):
        return _text_or_file(value, folder)
    if isinstance(value, PurePath):
        return _file(value, folder, as_text=False)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return value.copy()
    if isinstance(value, list | tuple | range):
        return _sequence(tuple if isinstance(value, tuple) else list, value, folder)
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        table = {key: _untyped(item, folder) for key, item in value.items()}
        return _NO_MATCH if any(item is _NO_MATCH for item in table.values()) else table
    return _NO_MATCH


def stored_default(parameter: Parameter) -> Any:
    """The default as a value to record; REQUIRED if there is none, or it is an object that only the function knows."""
    value = _untyped(parameter.default, Path())
    return REQUIRED if value is _NO_MATCH else value


def _file(name: str | PurePath, folder: Path, as_text: bool) -> Any:
    path = folder / os.path.expanduser(name)
    if not os.path.isfile(path):
        return _NO_MATCH
    try:
        return DataFile.read(PurePath(name).as_posix(), path, as_text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _text_or_file(text: str, folder: Path) -> Any:
    """Text that names a file counts by the file's content. A bare word such as "north" is always a label."""
    if "." in text or "/" in text or os.sep in text:
        file = _file(text, folder, as_text=True)
        if file is not _NO_MATCH:
            return file
    return str(text)
