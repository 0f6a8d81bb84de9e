"""A function's parameters, and the checking of values against their annotations."""

import inspect
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, Union

import numpy as np

from sweep.errors import InputError, suggest
from sweep.introspection.declaration import Quantity
from sweep.introspection.external_model import ExternalModel
from sweep.introspection.signature.annotations import (
    NAMES,
    describe,
    is_a,
    metadata,
    options_of,
    quoted,
    resolve,
    signature_of,
)
from sweep.introspection.signature.conversion import NO_MATCH, convert, text_or_file, untyped
from sweep.introspection.values import DEFAULT, ObjectValue, Text, column, from_numpy, is_number, items_in, map_items
from sweep.introspection.values.datafiles import may_be_inputs
from sweep.introspection.values.dates import DATES

REQUIRED = inspect.Parameter.empty
MISSING = "NA"  # as a value of a parameter that `takes_missing`


_BOUNDS = {"ge": ("≥", operator.ge), "gt": (">", operator.gt), "le": ("≤", operator.le), "lt": ("<", operator.lt)}


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any = Any
    default: Any = REQUIRED
    namespace: Mapping[str, Any] = field(default_factory=dict, repr=False)  # of the function, to find others by name
    folder: Path = Path()  # from which a default names a file
    takes_missing: bool = False
    how_to_allow_text: str = field(default="annotate it as str", repr=False, kw_only=True)

    @cached_property
    def _notes(self) -> list[Any]:
        notes = metadata(self.annotation)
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
        limits = " and ".join(f"{_BOUNDS[key][0]} {limit:g}" for key, limit in self.bounds.items())
        return describe(self.annotation) + (f" ({limits})" if limits else "")

    def check(self, value: Any, folder: Path) -> Any:
        """The value as the function should get it. Paths are relative to `folder`."""
        if value is DEFAULT:
            if self.default is REQUIRED or (default := untyped(self.default, self.folder)) is NO_MATCH:
                raise InputError("has no default: give it a value in every case")
            return default
        if self.takes_missing and not self._has_text_default:
            if isinstance(value, Text) and value == "NULL":
                return None
            if (value := _with_gaps_named(value)) is MISSING:
                return value
        if isinstance(value, Text):
            folder = value.folder
        checked = convert(self.annotation, self._named(value), folder)
        if checked is NO_MATCH or not self._within_bounds(checked):
            raise InputError(f"{quoted(value)} is not allowed: give {self.expected}")
        return self._like_default(checked, value) if self.annotation is Any else checked

    def _named(self, value: Any) -> Any:
        """Text, as typed or in a file, stands for a function, an enum's member or a date where one is expected."""
        if not isinstance(value, str) or isinstance(value, Enum):
            return value
        if self.annotation is Any and isinstance(self.default, (Enum, *DATES)):
            converted = convert(type(self.default), value, Path())
            if converted is not NO_MATCH and (isinstance(value, Text) or not isinstance(self.default, Enum)):
                return converted
        options = options_of(self.annotation)
        if any(option is not Any and is_a(option, Callable) for option in options) and str not in options:
            known = [name for name, own in self.namespace.items() if inspect.isfunction(own)]
            if not callable(self.namespace.get(value)) and value.lower() != "none":
                raise InputError(f"the model's file has no function {str(value)!r}: {suggest(value, known)}")
            return self.namespace.get(value)
        is_function = self.annotation is Any and self.default is not REQUIRED and callable(self.default)
        return self.namespace[value] if is_function and callable(self.namespace.get(value)) else value

    def check_column(self, values: np.ndarray, folder: Path) -> np.ndarray:
        options = set(options_of(self.annotation)) - {type(None)}
        has_gaps = self.takes_missing and values.dtype.kind == "f" and np.isnan(values).any()
        if values.dtype.kind not in "if" or not options <= {int, float, Any} or has_gaps:
            return column([self.check(value, folder) for value in values.tolist()])
        # Long columns of numbers are checked by their extremes and their first fraction.
        fractions = values[values != np.floor(values)][:1].tolist()
        kinds = {type(self.check(value, folder)) for value in (values.min().item(), values.max().item(), *fractions)}
        if kinds == {int} and np.abs(values).max() >= 2.0**63:
            return column([self.check(value, folder) for value in values.tolist()])
        return values.astype(np.int64 if kinds == {int} else np.float64, copy=False)

    def _like_default(self, checked: Any, given: Any) -> Any:
        """With no annotation, the default tells what kind of value is meant."""
        if isinstance(self.default, Enum):
            return checked
        if self._has_text_default and isinstance(given, Text) and not isinstance(checked, str):
            return text_or_file(str(given), given.folder)
        if isinstance(self.default, int | float) and isinstance(checked, str):
            kind = NAMES[bool if isinstance(self.default, bool) else float]
            raise InputError(
                f"{quoted(given)} is not allowed: give {kind} like the default, or {self.how_to_allow_text}"
            )
        is_typed_with_exponent = isinstance(given, Text) and "e" in given.lower()  # as a count often is: 1e6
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
        return not is_number(value) or all(_BOUNDS[key][1](value, limit) for key, limit in self.bounds.items())


def _with_gaps_named(value: Any) -> Any:
    def named(item: Any) -> Any:
        is_gap = (isinstance(item, float) and item != item) or type(item).__name__ == "NAType"
        return MISSING if is_gap or (isinstance(item, str) and item == MISSING) else item

    return map_items(value, named)


def read_parameters(function: Callable[..., Any]) -> dict[str, Parameter]:
    """The parameters that can be passed by name."""
    if isinstance(function, ExternalModel):
        return dict(function.parameters)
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
    """The default as a value to record; REQUIRED if there is none, or it is an object that only the function knows."""
    if not all(map(_is_plain, map(from_numpy, items_in(parameter.default)))):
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
