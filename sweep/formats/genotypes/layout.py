"""What the user states about a genotype file, in place of what would be guessed."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from sweep.errors import InputError, suggest

FORMATS = (
    *("genepop", "fstat", "vcf", "plink", "structure", "genalex", "genetix", "dart", "arlequin"),
    *("table", "counts"),
)
COLUMN_FIELDS = ("id", "population", "first_locus", "last_locus", "columns_per_locus")


@dataclass(frozen=True)
class Layout:
    """What is stated about a file. A column is given by its header or its number from 1. The rest is guessed."""

    format: str | None = None
    sheet: str | int | None = None
    id: str | int | None = None
    population: str | int | None = None
    first_locus: str | int | None = None
    last_locus: str | int | None = None
    columns_per_locus: int | None = None
    ignore: str | int | tuple[str | int, ...] | None = None
    missing: str | int | tuple[str | int, ...] | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in ("ignore", "missing") and isinstance(value, list | tuple):
                object.__setattr__(self, field.name, tuple(value))
            elif isinstance(value, bool) or not isinstance(value, str | int | None):
                raise InputError(f"layout.{field.name}: {value!r} is not allowed: give a name or a whole number")
        if self.format is not None:
            name = str(self.format).lower()
            if name not in FORMATS:
                raise InputError(f"layout.format: there is no format {self.format!r}: {suggest(name, FORMATS)}")
            object.__setattr__(self, "format", name)
        if self.columns_per_locus not in (None, 1, 2):
            raise InputError(f"layout.columns_per_locus: {self.columns_per_locus!r} is not allowed: give 1 or 2")

    @property
    def ignored(self) -> tuple[str | int, ...]:
        return _as_tuple(self.ignore)

    @property
    def missing_codes(self) -> tuple[str, ...]:
        return tuple(str(code) for code in _as_tuple(self.missing))

    def stated(self, names: Collection[str]) -> list[str]:
        """Returns those of these fields that are set."""
        return [name for name in names if getattr(self, name) is not None]

    def refuse(self, names: Collection[str], file: str, format: str) -> None:
        """Raises if any of the fields `names` is set. The caller names those that mean nothing in this format."""
        if stated := self.stated(names):
            advice = "give populations=FILE" if stated[0] == "population" else "leave it out"
            raise InputError(f"layout.{stated[0]} does not apply to {file}, which is read as {format}: {advice}")


def as_layout(layout: Layout | Mapping[str, Any] | None) -> Layout:
    """Returns the `layout` argument of a model as a Layout, and refuses unknown fields."""
    if layout is None:
        return Layout()
    if isinstance(layout, Layout):
        return layout
    if not isinstance(layout, Mapping):
        raise InputError(f"layout: {layout!r} is not allowed: give its fields, as in layout.population=site")
    known = [field.name for field in fields(Layout)]
    for name in layout:
        if name not in known:
            raise InputError(f"layout has no field {name!r}: {suggest(str(name), known)}")
    return Layout(**layout)


def setting(field: str, value: str | int | Sequence[str]) -> str:
    """Returns the words that set a field, ready to be pasted into a command."""
    if not isinstance(value, str | int):
        value = value[0] if len(value) == 1 else f"[{','.join(value)}]"
    return shlex.quote(f"layout.{field}={value}")


def _as_tuple(value: str | int | tuple[str | int, ...] | None) -> tuple[str | int, ...]:
    if value is None:
        return ()
    return value if isinstance(value, tuple) else (value,)
