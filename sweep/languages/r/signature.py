"""What an R function's signature says of its parameters. signature.R reads it, and this file holds it."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sweep.introspection.signature.parameters import MISSING, Parameter
from sweep.introspection.values import DEFAULT
from sweep.languages.r.serial import INTEGER, LIST, LOGICAL, NA_INTEGER, Vector


@dataclass(frozen=True)
class RType:
    """The kind of value that a parameter expects, since files and the command line cannot tell a matrix from a list."""

    storage: str = ""  # as `typeof` has it, or "function"; empty if it is not known
    # "matrix" or "data.frame"; "list" if a list of rows is to stay a list, and "nested" if those within it are too
    form: str = ""
    parts: Mapping[str | int, "RType"] = field(default_factory=dict)  # of a list, by name or else by position
    nested_fields: frozenset[str] = frozenset()  # names that the model's code treats as lists, for other parts

    def part(self, key: str | int) -> "RType":
        if key in self.parts:
            return self.parts[key]
        if key in self.nested_fields or (isinstance(key, int) and self.form == "nested"):
            return RType(form="nested", nested_fields=self.nested_fields)
        return RType(nested_fields=self.nested_fields)


UNKNOWN = RType()


@dataclass(frozen=True, repr=False)
class Expression:
    """A default that only R can work out, such as `K / 2`. As a run's value, it means that none is passed."""

    code: str

    def __repr__(self) -> str:
        return self.code


@dataclass(frozen=True)
class Code:
    """A value that is passed as R code."""

    text: str


class Fields(Mapping[str, Any]):
    """A default such as `parms = base`, whose fields can be set. R changes its own copy, so the rest stays exact."""

    def __init__(self, code: str, defaults: Mapping[str, Any]) -> None:
        self.code, self._defaults = code, defaults
        self.changes: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        return self.changes[name] if name in self.changes else self._defaults[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._defaults)

    def __len__(self) -> int:
        return len(self._defaults)

    def __repr__(self) -> str:
        return f"{self.code} with {self.changes}" if self.changes else self.code

    def __deepcopy__(self, _: Any) -> "Fields":
        return copy.copy(self)

    def update(self, changes: Mapping[str, Any]) -> None:
        different = {name: value for name, value in changes.items() if not self._is_default(name, value)}
        self.changes = self.changes | different  # a new dict, since copies share the old one

    def _is_default(self, name: str, value: Any) -> bool:
        return is_left_to_r(value) or is_same(value, self._defaults[name])


@dataclass(frozen=True)
class OmittableParameter(Parameter):
    """A parameter whose constant default is left to R, since the model can tell if it is passed, as by missing()."""

    with_constant: Parameter = field(kw_only=True)  # reads its values

    @classmethod
    def like(cls, constant: Parameter, default: Expression) -> "OmittableParameter":
        return cls(
            constant.name,
            constant.annotation,
            default,
            folder=constant.folder,
            takes_missing=True,
            with_constant=constant,
        )

    @property
    def is_text(self) -> bool:
        return self.with_constant.is_text

    def check(self, value: Any, folder: Path) -> Any:
        return super().check(value, folder) if value is DEFAULT else self.with_constant.check(value, folder)


def is_left_to_r(value: Any) -> bool:
    """Tells whether a value is an unchanged default that R works out, so that no argument is passed."""
    return isinstance(value, Expression) or (type(value) is Fields and not value.changes)


def is_same(value: Any, default: Any) -> bool:
    """Compares more strictly than `==`, for which True is 1 and the order of names does not count."""
    return type(value) is type(default) and value == default and repr(value) == repr(default)


def type_from_r(described: Vector, nested_fields: frozenset[str]) -> RType:
    """Returns the type that signature.R describes, with the types of its parts."""
    storage, form, listed = described.values
    keys = listed.attribute("names") or range(len(listed.values))
    parts = {key: type_from_r(part, nested_fields) for key, part in zip(keys, listed.values, strict=True)}
    return RType(storage.values[0], form.values[0], parts, nested_fields)


def default_from_r(described: Vector) -> Any:
    """Returns the default that `describe_default` or `describe_field` of signature.R describes."""
    parts = described.named()
    if "constant" in parts:
        return _constant(parts["constant"])
    code = parts["code"].values[0]
    if "fields" in parts:
        return Fields(code, {name: default_from_r(part) for name, part in parts["fields"].named().items()})
    return Expression(code)


def _constant(value: Vector | None) -> Any:
    if value is None:
        return None
    if value.kind == LIST:
        items = list(map(_constant, value.values))
    else:
        cells = value.values if isinstance(value.values, list) else value.values.tolist()
        items = [_cell(cell, value.kind) for cell in cells]
    names = value.attribute("names")
    if names and all(names):
        return dict(zip(names, items, strict=True))
    return items[0] if len(items) == 1 and value.kind != LIST else items


def _cell(cell: Any, kind: int) -> Any:
    if cell is None or cell != cell or (kind in (LOGICAL, INTEGER) and cell == NA_INTEGER):
        return MISSING
    return bool(cell) if kind == LOGICAL else cell
