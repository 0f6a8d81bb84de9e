"""A function's parameters, and the checking of values against their annotations."""

import inspect
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, NamedTuple, Union

import numpy as np

from sweep.errors import InputError, suggest
from sweep.introspection.declaration import Quantity
from sweep.introspection.signature.annotations import (
    TYPES_IN_WORDS,
    describe,
    is_a,
    metadata,
    options_of,
    quoted,
    resolve,
    signature_of,
)
from sweep.introspection.signature.conversion import NO_MATCH, convert, text_or_file, untyped
from sweep.introspection.signature.fields import REQUIRED
from sweep.introspection.values import DEFAULT, ObjectValue, Text, column, from_numpy, is_number, items_in, map_items
from sweep.introspection.values.containers import has_cycle
from sweep.introspection.values.datafiles import may_be_inputs
from sweep.introspection.values.dates import DATES

__all__ = ["MISSING", "REQUIRED", "Parameter", "read_parameters", "stored_default"]

MISSING = "NA"  # as a value of a parameter that `takes_missing`


class _Comparison(NamedTuple):
    symbol: str
    holds: Callable[[Any, Any], bool]


_BOUNDS = {
    "ge": _Comparison("≥", operator.ge),
    "gt": _Comparison(">", operator.gt),
    "le": _Comparison("≤", operator.le),
    "lt": _Comparison("<", operator.lt),
}


@dataclass(frozen=True)
class Parameter:
    """One of a model's parameters, or a field of one, which checks the values that are given for it."""

    name: str
    annotation: Any = Any
    default: Any = REQUIRED
    namespace: Mapping[str, Any] = field(default_factory=dict, repr=False)  # of the function, to find others by name
    folder: Path = Path()  # from which a default names a file
    takes_missing: bool = False  # whether it takes NA and NULL, as those of external models do
    how_to_allow_text: str = field(default="annotate it as str", repr=False, kw_only=True)

    @cached_property
    def _metadata(self) -> list[Any]:
        notes = metadata(self.annotation)
        return notes + [inner for note in notes for inner in getattr(note, "metadata", ())]  # pydantic's Field

    @property
    def quantity(self) -> Quantity | None:
        return next((note for note in self._metadata if isinstance(note, Quantity)), None)

    @cached_property
    def bounds(self) -> dict[str, float]:
        """The limits that its annotation sets, under "ge", "gt", "le" and "lt"."""
        bounds = {}
        for note in self._metadata:
            for comparison in _BOUNDS:
                limit = getattr(note, comparison, None)
                if limit is not None:
                    bounds[comparison] = limit
        return bounds

    @property
    def is_integer(self) -> bool:
        options = options_of(self.annotation)
        return int in options and float not in options

    @property
    def leaves_number_type_open(self) -> bool:
        """Whether it takes an int as an int and a float as a float, since no annotation asks for one of them."""
        return self.annotation is Any or {int, float} <= set(options_of(self.annotation))

    @property
    def likely_number_type(self) -> type | None:
        """Where the type is left open, the one that the function was probably written for."""
        if not self.leaves_number_type_open:
            return None
        if self.annotation is not Any:
            return int
        return type(self.default) if type(self.default) in (int, float) else None

    @property
    def is_text(self) -> bool:
        return options_of(self.annotation) == [str] or (self.annotation is Any and self._has_text_default)

    @property
    def _has_text_default(self) -> bool:
        return isinstance(self.default, str) and not (self.takes_missing and self.default == MISSING)

    @property
    def expected(self) -> str:
        """What the parameter takes, in words."""
        if not self.bounds:
            return describe(self.annotation)
        limits = " and ".join(f"{_BOUNDS[comparison].symbol} {limit:g}" for comparison, limit in self.bounds.items())
        return f"{describe(self.annotation)} ({limits})"

    def check(self, value: Any, folder: Path) -> Any:
        """Returns the value as the function should get it, or raises InputError. Paths are relative to `folder`."""
        if value is DEFAULT:
            return self._checked_default()
        if self.takes_missing and not self._has_text_default:
            if isinstance(value, Text) and value == "NULL":
                return None
            value = _with_gaps_as_missing(value)
            if value is MISSING:
                return value
        if isinstance(value, Text):
            folder = value.folder
        checked = convert(self.annotation, self._resolve_name(value), folder)
        if checked is NO_MATCH or not self._within_bounds(checked):
            raise InputError(f"{quoted(value)} is not allowed: give {self.expected}")
        return self._like_default(checked, value) if self.annotation is Any else checked

    def check_column(self, values: np.ndarray, folder: Path) -> np.ndarray:
        """Checks the values at many points, and returns them as the function should get them."""
        options = set(options_of(self.annotation)) - {type(None)}
        has_gaps = self.takes_missing and values.dtype.kind == "f" and np.isnan(values).any()
        if values.dtype.kind not in "if" or not options <= {int, float, Any} or has_gaps:
            return self._check_one_by_one(values, folder)
        # Long columns of numbers are checked by their extremes and their first fraction.
        first_fraction = values[values != np.floor(values)][:1].tolist()
        samples = [values.min().item(), values.max().item(), *first_fraction]
        kinds = {type(self.check(value, folder)) for value in samples}
        if kinds != {int}:
            return values.astype(np.float64, copy=False)
        if np.abs(values).max() >= 2.0**63:  # too large for int64
            return self._check_one_by_one(values, folder)
        return values.astype(np.int64, copy=False)

    def _check_one_by_one(self, values: np.ndarray, folder: Path) -> np.ndarray:
        return column([self.check(value, folder) for value in values.tolist()])

    def _checked_default(self) -> Any:
        default = NO_MATCH if self.default is REQUIRED else untyped(self.default, self.folder)
        if default is NO_MATCH:
            raise InputError("has no default: give it a value in every case")
        return default

    def _resolve_name(self, value: Any) -> Any:
        """Returns the function, enum member or date that text stands for where one is expected, and else the value."""
        if not isinstance(value, str) or isinstance(value, Enum):
            return value
        if self.annotation is Any:
            return self._resolve_name_by_default(value)
        options = options_of(self.annotation)
        takes_function = any(option is not Any and is_a(option, Callable) for option in options)
        if takes_function and str not in options:
            return self._function_named(value)
        return value

    def _resolve_name_by_default(self, text: str) -> Any:
        """Resolves text for a parameter with no annotation, whose default shows what is expected."""
        if isinstance(self.default, (Enum, *DATES)):
            converted = convert(type(self.default), text, Path())
            if converted is not NO_MATCH and (isinstance(text, Text) or not isinstance(self.default, Enum)):
                return converted
        has_function_default = self.default is not REQUIRED and callable(self.default)
        if has_function_default and callable(self.namespace.get(text)):
            return self.namespace[text]
        return text

    def _function_named(self, name: str) -> Any:
        """Returns the function of that name in the model's file, or None for "none"."""
        function = self.namespace.get(name)
        if not callable(function) and name.lower() != "none":
            known = [key for key, value in self.namespace.items() if inspect.isfunction(value)]
            raise InputError(f"the model's file has no function {str(name)!r}: {suggest(name, known)}")
        return function

    def _like_default(self, checked: Any, original: Any) -> Any:
        """Adjusts a checked value to the kind of the default, which tells what is meant where no annotation does."""
        if isinstance(self.default, Enum):
            return checked
        if self._has_text_default and isinstance(original, Text) and not isinstance(checked, str):
            return text_or_file(str(original), original.folder)
        if isinstance(self.default, int | float) and isinstance(checked, str):
            kind = TYPES_IN_WORDS[bool if isinstance(self.default, bool) else float]
            raise InputError(
                f"{quoted(original)} is not allowed: give {kind} like the default, or {self.how_to_allow_text}"
            )
        is_typed_with_exponent = isinstance(original, Text) and "e" in original.lower()  # as a count often is: 1e6
        if is_typed_with_exponent and type(self.default) is int and isinstance(checked, float) and checked.is_integer():
            return int(checked)
        if isinstance(self.default, np.ndarray) and isinstance(checked, list):
            return np.array(checked)
        return checked

    def _within_bounds(self, value: Any) -> bool:
        if not self.bounds:
            return True
        if isinstance(value, list | tuple | np.ndarray):
            return all(map(self._within_bounds, value.tolist() if isinstance(value, np.ndarray) else value))
        if not is_number(value):
            return True
        return all(_BOUNDS[comparison].holds(value, limit) for comparison, limit in self.bounds.items())


def _with_gaps_as_missing(value: Any) -> Any:
    """Returns the value with MISSING in the place of each NaN, pandas.NA and "NA" in it."""
    if has_cycle(value):  # which cannot be copied, and is held as an object
        return value
    return map_items(value, lambda item: MISSING if _is_gap(item) else item)


def _is_gap(item: Any) -> bool:
    if isinstance(item, float):
        return math.isnan(item)
    if isinstance(item, str):
        return item == MISSING
    return type(item).__name__ == "NAType"


def read_parameters(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Returns those of a Python function's parameters that can be passed by name."""
    inner = inspect.unwrap(getattr(function, "func", function))
    namespace = getattr(inner, "__globals__", None) or getattr(inspect.getmodule(type(inner)), "__dict__", {})
    parameters = {}
    for name, parameter in signature_of(function).parameters.items():
        if parameter.kind is parameter.POSITIONAL_ONLY and parameter.default is REQUIRED:
            raise InputError(f"{name} is positional-only, but parameters are passed by name: remove the '/'")
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            annotation = resolve(parameter.annotation, namespace)
            if parameter.default is None and annotation is not Any:
                annotation = Union[annotation, None]  # noqa: UP007  # `x: float = None` is common
            parameters[name] = Parameter(name, annotation, parameter.default, namespace)
    return parameters


def stored_default(parameter: Parameter) -> Any:
    """Returns the default to record; REQUIRED if there is none, or it is an object that only the function knows."""
    if not all(_is_plain(from_numpy(item)) for item in items_in(parameter.default)):
        return REQUIRED
    value = untyped(parameter.default, parameter.folder)
    if any(isinstance(item, ObjectValue) for item in items_in(value)):  # such as a dict whose keys are numbers
        return REQUIRED
    return REQUIRED if value is NO_MATCH else value


def _is_plain(item: Any) -> bool:
    if isinstance(item, PurePath):
        return not Path(item).is_dir() or may_be_inputs(Path(item))
    if isinstance(item, np.ndarray):
        return item.dtype.kind in "biufU"
    return isinstance(item, str | int | float | range | Enum | None)
