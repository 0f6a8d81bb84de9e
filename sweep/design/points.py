"""Designs whose points the user lists: grids and cases."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.design.axes import Axis, Design
from sweep.errors import InputError
from sweep.introspection.values import DEFAULT, Gap, Text, as_numbers, column, from_numpy, is_number

if TYPE_CHECKING:
    import pandas as pd

_WHOLE_NUMBER = re.compile(r"[+-]?\d+|\de\+0\d")  # R writes 100000 as 1e+05
_DIGITS_IN_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(?:[., ]\d{3})+")


def grid(**axes: Iterable[Any]) -> Design:
    """Every combination of the values: `grid(r=[0.1, 0.2], K=[50, 100])`."""
    return Design(tuple(Axis(name, {name: _axis_values(name, values)}) for name, values in axes.items()))


def _axis_values(name: str, values: Any) -> np.ndarray:
    if isinstance(values, str | bytes | Mapping | set | frozenset) or not isinstance(values, Iterable):
        raise InputError(f"{name}: an axis is a list of values: write [{values!r}], or make {name} fixed")
    if isinstance(values, range):
        values = np.arange(values.start, values.stop, values.step)
    if hasattr(values, "columns"):
        raise InputError(f"{name}: an axis is a list of values: write [table], or give the table to `cases`")
    if hasattr(values, "__array__") and not (hasattr(values, "to_list") and values.dtype.kind == "M"):
        values = np.array(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "if":
        array = values.astype(np.int64 if values.dtype.kind == "i" else np.float64)
    else:
        array = column(list(map(from_numpy, values)))
    if not len(array):
        raise InputError(f"{name}: the axis is empty: give it at least one value")
    return array


def cases(rows: "Iterable[Mapping[str, Any]] | pd.DataFrame | str | os.PathLike[str]") -> Design:
    """Points whose parameters vary together: a list of dicts, a DataFrame, or the path of a table.

    A column named `case` labels them. A value left out takes the model's default, and so does an empty cell.
    In a file, NA is a missing value for a model that can take one, as R functions can.
    """
    if isinstance(rows, str | os.PathLike):
        return Design((TableAxis.read(Path(rows).absolute()),))
    if hasattr(rows, "columns"):
        columns = _frame_columns(rows, None)
    else:
        listed = [] if isinstance(rows, Mapping) else list(rows)
        if not all(isinstance(row, Mapping) for row in listed):
            listed = []
        names = dict.fromkeys(name for row in listed for name in row)
        columns = {str(name): [row.get(name, DEFAULT) for row in listed] for name in names}
    return Design((case_axis(columns),))


@dataclass(frozen=True, eq=False)
class TableAxis(Axis):
    """Cases from a file, whose reading depends on the model: `asi` may head ASI, and 007 may be a name."""

    path: Path = Path()
    header: tuple[str, ...] = ()
    skipped_lines: tuple[int, ...] = ()  # of rows that hold only NA

    @classmethod
    def read(cls, path: Path, names: Collection[str] = (), text: Collection[str] = ()) -> "TableAxis":
        from sweep.formats.tables.reader import lines_of_only_na, read_table

        table = read_table(path, ["case", *names], text=["case", *text])
        columns = _frame_columns(table, path.parent)
        _note_how_cells_are_written(columns, read_table(path, ["case", *names], text=list(table.columns)))
        if "case" in columns and all(re.fullmatch(r"0|-?[1-9]\d{0,17}", str(own)) for own in columns["case"]):
            columns["case"] = list(map(int, columns["case"]))
        axis = case_axis(columns)
        skipped_lines = () if "case" in axis.labels else lines_of_only_na(path, ["case", *names])
        return cls(
            "case", axis.columns, axis.labels, path=path, header=tuple(axis.columns), skipped_lines=skipped_lines
        )

    def for_model(self, names: Collection[str], text: Collection[str], integers: frozenset[str]) -> Axis:
        overridden = set(self.header) - set(self.columns)
        axis = self.read(self.path, names, text)
        return replace(axis, columns={name: own for name, own in axis.columns.items() if name not in overridden})


def case_axis(columns: dict[str, list[Any]]) -> Axis:
    if not columns or not len(next(iter(columns.values()))):
        raise InputError("cases: there are none: give a list of rows such as [{'r': 0.1, 'K': 50}], or a table")
    labels = {"case": _case_labels(columns.pop("case"))} if "case" in columns else {}
    return Axis("case", {name: _axis_values(name, values) for name, values in columns.items()}, labels)


def _frame_columns(frame: Any, folder: Path | None) -> dict[str, list[Any]]:
    if frame.index.name == "case":
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        raise InputError(f"cases: column {frame.columns[frame.columns.duplicated()][0]!r} is there twice: keep one")

    def cell(value: Any) -> Any:
        return Text(value).within(folder) if folder is not None and isinstance(value, str) else value

    return {
        str(name): [Gap() if empty else cell(value) for value, empty in zip(cells.tolist(), cells.isna(), strict=True)]
        for name, cells in frame.items()
    }


def _note_how_cells_are_written(columns: dict[str, list[Any]], as_text: Any) -> None:
    """A column has one type, but a cell written as 1 is an int, as 1.0 a float, and as NA is not empty."""
    for name, texts in as_text.items():
        for row, text in enumerate(texts):
            cell = columns[name][row]
            if isinstance(cell, Gap) and isinstance(text, str):
                columns[name][row] = Gap(text)
            elif is_number(cell) and _WHOLE_NUMBER.fullmatch(str(text)):
                columns[name][row] = int(cell)
            elif is_number(cell) and not _is_grouped(cell, str(text)):
                columns[name][row] = float(cell)


def _is_grouped(number: float, text: str) -> bool:
    """Whether the marks in the text part thousands, as in 1,000, and so make it no float."""
    return bool(_DIGITS_IN_GROUPS.fullmatch(text)) and abs(number) >= 1000


def _case_labels(values: list[Any]) -> np.ndarray:
    if any(value is DEFAULT or isinstance(value, Gap) for value in values):
        raise InputError("cases: some have no label: fill `case` in every row, or in none")
    labels = as_numbers(column(values))
    if labels.dtype == object:
        labels = column(list(map(str, values)))
    names, counts = np.unique(labels, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"cases: the label {names[counts.argmax()]} is there twice: give each case its own")
    return labels
