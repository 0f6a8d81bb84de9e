"""Lays out the tables that runs return. One rule holds for all runs, so it is applied here, where all are seen.

1. A run without rows adds nothing to a table.
2. A column labels the rows only if it does so in every run.
3. A frame that has one row in every run gives single values.
4. Rows are aligned by their key columns if those identify the rows of every run (see row_keys.py), or else by position.

The shards keep each run's table as the run gave it.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sweep.design.plan import as_array
from sweep.engine.outcome import TABLE, Column, Failure
from sweep.store.runs.row_keys import Reader, aligned_by_keys

if TYPE_CHECKING:
    from sweep.store.runs.ledger import Entry

# Among the attributes of an outline: the shard has this output's values as labels, not as a column.
FROM_LABELS = " from labels"


def without_lone_headers(entries: list["Entry"]) -> tuple[list["Entry"], list[Failure]]:
    """A program that prints one line of words gave an empty table, if other runs have such columns; or else nothing."""

    def doubt_of(column: Column) -> str:
        return str(column.attrs.get(TABLE, {}).get("if_alone", ""))

    doubtful = {id(entry) for entry in entries if any(map(doubt_of, entry.columns.values()))}
    if not doubtful:
        return entries, []
    known: set[str] = set()
    for entry in entries:
        for name, column in entry.columns.items():
            if not doubt_of(column):
                known |= {name, *column.coords}
    kept, failures = [], []
    for entry in entries:
        causes = [doubt_of(column) for name, column in entry.columns.items() if name not in known]
        if id(entry) in doubtful and causes:
            failures.append(Failure(causes[0], "", as_array(entry.runs).tolist(), causes[:1] * len(entry.runs)))
        else:
            kept.append(entry)
    return kept, failures


def arranged(entries: list["Entry"], read: Reader, planned_runs: int) -> list["Entry"]:
    """The entries with their tables laid out by the rule above. `read` gives the values of an entry's outputs."""
    marks = _marks(entries)
    entries, sometimes_empty = _without_empty_tables(entries, set(marks))
    for labelled_dim, plain_dim in _sometimes_columns(entries).items():
        entries = _changed(entries, labelled_dim, partial(_unlabelled, new_dim=plain_dim))
    for dim, mark in marks.items():
        columns = {name: column for entry in entries for name, column in entry.columns.items() if dim in column.dims}
        if not columns:
            continue
        if mark["is_frame"] and not sometimes_empty & columns.keys() and _has_one_row(entries, dim):
            entries = _as_single_values(entries, dim, is_column=mark["labels"] == "column")
        elif mark["labels"] == "numbers":
            entries = aligned_by_keys(entries, dim, read, planned_runs)
    return entries


def _marks(entries: list["Entry"]) -> dict[str, dict[str, object]]:
    """What runs say of each dimension that is a table's rows. It holds too for runs stored without such marks."""
    marks: dict[str, dict[str, object]] = {}
    for entry in entries:
        for column in entry.columns.values():
            if TABLE in column.attrs and 0 not in column.values.shape[1:2]:
                known = marks.setdefault(column.dims[0], column.attrs[TABLE])
                if known["labels"] == "numbers":  # any run's real labels count for more
                    marks[column.dims[0]] = column.attrs[TABLE]
    for entry in entries:
        for column in entry.columns.values():
            if TABLE in column.attrs:
                marks.setdefault(column.dims[0], column.attrs[TABLE])
    return marks


def _without_empty_tables(entries: list["Entry"], row_dims: set[str]) -> tuple[list["Entry"], set[str]]:
    """An empty column does not show its type or labels. Also returns the names of those that are left out."""

    def is_empty(column: Column) -> bool:
        return bool(column.dims) and column.dims[0] in row_dims and column.values.shape[1] == 0

    if not row_dims or not any(is_empty(column) for entry in entries for column in entry.columns.values()):
        return entries, set()
    filled: set[str] = set()
    for entry in entries:
        for name, column in entry.columns.items():
            if not is_empty(column):
                filled |= {name, *column.coords}
    left_out: set[str] = set()
    trimmed = []
    for entry in entries:
        empty = {name for name, column in entry.columns.items() if is_empty(column) and name in filled}
        left_out |= empty
        columns = {name: column for name, column in entry.columns.items() if name not in empty}
        trimmed.append(replace(entry, columns=columns) if empty else entry)
    return trimmed, left_out


def _sometimes_columns(entries: list["Entry"]) -> dict[str, str]:
    """Each dimension whose labels are an ordinary column in other runs, with the dimension of the rows in those."""
    first_dims: dict[str, set[str]] = defaultdict(set)
    labelled: set[str] = set()
    for entry in entries:
        for name, column in entry.columns.items():
            if column.dims:
                first_dims[name].add(column.dims[0])
                labelled.update(column.coords)
    return {
        labelled_dim: plain_dim
        for labelled_dim in sorted(labelled & first_dims.keys())
        for plain_dim in sorted(first_dims[labelled_dim])
        if any({labelled_dim, plain_dim} <= dims for dims in first_dims.values())
    }


def _changed(
    entries: list["Entry"], dim: str, change: Callable[[dict[str, Column], str], dict[str, Column]]
) -> list["Entry"]:
    """Applies the change to the columns of those entries that have the dimension."""
    return [
        replace(entry, columns=change(entry.columns, dim))
        if any(dim in column.dims for column in entry.columns.values())
        else entry
        for entry in entries
    ]


def _unlabelled(columns: dict[str, Column], dim: str, new_dim: str) -> dict[str, Column]:
    """The labels of `dim` become the table's first column, and its rows lie along `new_dim`."""
    changed: dict[str, Column] = {}
    for name, column in columns.items():
        if dim in column.coords and dim not in changed:
            labels = column.coords[dim]
            outline = np.empty((0, len(labels)), labels.dtype)
            changed[dim] = Column(outline, (new_dim,), attrs={FROM_LABELS: {"values": labels}})
        dims = tuple(new_dim if other == dim else other for other in column.dims)
        changed[name] = replace(column, dims=dims, coords=_without(column.coords, dim))
    return changed


def _has_one_row(entries: list["Entry"], dim: str) -> bool:
    columns = (column for entry in entries for column in entry.columns.values() if dim in column.dims)
    return all(column.dims[0] == dim and column.values.shape[1] == 1 for column in columns)


def _as_single_values(entries: list["Entry"], dim: str, is_column: bool) -> list["Entry"]:
    """The row's label becomes an output if it was a column, or if it tells runs apart."""
    labels = [[column.coords.get(dim) for column in entry.columns.values() if dim in column.dims] for entry in entries]
    distinct = {label.item() for of_entry in labels for label in of_entry if label is not None}
    is_of_one_kind = len({isinstance(label, str) for label in distinct}) == 1
    if is_column or (len(distinct) > 1 and is_of_one_kind):
        entries = _changed(entries, dim, partial(_unlabelled, new_dim=dim))

    def without_rows(column: Column) -> Column:
        if dim not in column.dims:
            return column
        return Column(column.values[:, 0], column.dims[1:], _without(column.coords, dim), column.attrs)

    return _changed(entries, dim, lambda columns, _: {name: without_rows(column) for name, column in columns.items()})


def _without(coords: dict[str, np.ndarray], dim: str) -> dict[str, np.ndarray]:
    return {other: labels for other, labels in coords.items() if other != dim}
