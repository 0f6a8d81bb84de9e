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

import numpy as np

from sweep.engine.outcome import TABLE, Column, Failure
from sweep.store.runs.entries import Entry, all_columns
from sweep.store.runs.row_keys import Reader, aligned_by_keys

# Among the attributes of an outline: the shard has this output's values as labels, not as a column.
FROM_LABELS = " from labels"


def without_lone_headers(entries: list[Entry]) -> tuple[list[Entry], list[Failure]]:
    """Decides what a program meant that printed only one line of words, and returns the sound entries and failures.

    The line is the header of an empty table if other runs have such columns. Otherwise the run gave no results.
    """
    if not any(_error_if_alone(column) for _, column in all_columns(entries)):
        return entries, []
    known = _names_except(entries, lambda column: bool(_error_if_alone(column)))
    kept = []
    failures = []
    for entry in entries:
        causes = [_error_if_alone(column) for name, column in entry.columns.items() if name not in known]
        if causes:
            failures.append(entry.as_failure(causes[0]))
        else:
            kept.append(entry)
    return kept, failures


def _error_if_alone(column: Column) -> str:
    """Returns the error of a run whose column came from a lone header, should no other run have it. Else no text."""
    return str(column.attrs.get(TABLE, {}).get("if_alone", ""))


def _names_except(entries: list[Entry], is_left_out: Callable[[Column], bool]) -> set[str]:
    """Returns the names of the columns that are not left out, and of their labels."""
    names: set[str] = set()
    for name, column in all_columns(entries):
        if not is_left_out(column):
            names |= {name, *column.coords}
    return names


def arranged(entries: list[Entry], read: Reader, planned_runs: int) -> list[Entry]:
    """Returns the entries with their tables laid out by the rule above. `read` gives an entry's values."""
    marks = _marks(entries)
    entries, sometimes_empty = _without_empty_tables(entries, set(marks))
    for labelled_dim, plain_dim in _sometimes_columns(entries).items():
        entries = _changed(entries, labelled_dim, partial(_unlabelled, new_dim=plain_dim))
    for dim, mark in marks.items():
        columns = {name: column for name, column in all_columns(entries) if dim in column.dims}
        if not columns:
            continue
        if mark["is_frame"] and not sometimes_empty & columns.keys() and _has_one_row(entries, dim):
            entries = _as_single_values(entries, dim, is_column=mark["labels"] == "column")
        elif mark["labels"] == "numbers":
            entries = aligned_by_keys(entries, dim, read, planned_runs)
    return entries


def _marks(entries: list[Entry]) -> dict[str, dict[str, object]]:
    """Returns what runs say of each dimension that is a table's rows. It holds too for runs stored without marks."""
    table_columns = [column for _, column in all_columns(entries) if TABLE in column.attrs]
    marks: dict[str, dict[str, object]] = {}
    for column in table_columns:
        has_rows = 0 not in column.values.shape[1:2]
        if has_rows:
            known = marks.setdefault(column.dims[0], column.attrs[TABLE])
            if known["labels"] == "numbers":  # any run's real labels count for more
                marks[column.dims[0]] = column.attrs[TABLE]
    for column in table_columns:  # for tables that are empty in every run
        marks.setdefault(column.dims[0], column.attrs[TABLE])
    return marks


def _without_empty_tables(entries: list[Entry], row_dims: set[str]) -> tuple[list[Entry], set[str]]:
    """Leaves out empty columns, which do not show their type or labels, where other runs fill them.

    Returns the entries, and the names of the columns that were left out.
    """

    def is_empty(column: Column) -> bool:
        return bool(column.dims) and column.dims[0] in row_dims and column.values.shape[1] == 0

    if not row_dims or not any(is_empty(column) for _, column in all_columns(entries)):
        return entries, set()
    filled = _names_except(entries, is_empty)
    left_out: set[str] = set()
    trimmed = []
    for entry in entries:
        empty = {name for name, column in entry.columns.items() if is_empty(column) and name in filled}
        left_out |= empty
        columns = {name: column for name, column in entry.columns.items() if name not in empty}
        trimmed.append(replace(entry, columns=columns) if empty else entry)
    return trimmed, left_out


def _sometimes_columns(entries: list[Entry]) -> dict[str, str]:
    """Returns each dimension whose labels are an ordinary column in other runs, with the rows' dimension in those."""
    first_dims: dict[str, set[str]] = defaultdict(set)
    labelled: set[str] = set()
    for name, column in all_columns(entries):
        if column.dims:
            first_dims[name].add(column.dims[0])
            labelled.update(column.coords)
    plain_dims = {}
    for labelled_dim in sorted(labelled & first_dims.keys()):
        for plain_dim in sorted(first_dims[labelled_dim]):
            if any({labelled_dim, plain_dim} <= dims for dims in first_dims.values()):
                plain_dims[labelled_dim] = plain_dim
    return plain_dims


def _changed(
    entries: list[Entry], dim: str, change: Callable[[dict[str, Column], str], dict[str, Column]]
) -> list[Entry]:
    """Applies the change to the columns of those entries that have the dimension."""
    return [
        replace(entry, columns=change(entry.columns, dim)) if entry.has_dimension(dim) else entry for entry in entries
    ]


def _unlabelled(columns: dict[str, Column], dim: str, new_dim: str) -> dict[str, Column]:
    """Makes the labels of `dim` the table's first column, and lays its rows along `new_dim`."""
    changed: dict[str, Column] = {}
    for name, column in columns.items():
        if dim in column.coords and dim not in changed:
            labels = column.coords[dim]
            outline = np.empty((0, len(labels)), labels.dtype)
            changed[dim] = Column(outline, (new_dim,), attrs={FROM_LABELS: {"values": labels}})
        dims = tuple(new_dim if other == dim else other for other in column.dims)
        changed[name] = replace(column, dims=dims, coords=_without(column.coords, dim))
    return changed


def _has_one_row(entries: list[Entry], dim: str) -> bool:
    columns = (column for _, column in all_columns(entries) if dim in column.dims)
    return all(column.dims[0] == dim and column.values.shape[1] == 1 for column in columns)


def _as_single_values(entries: list[Entry], dim: str, is_column: bool) -> list[Entry]:
    """Drops a table's one row. Its label becomes an output if it was a column, or if it tells runs apart."""
    distinct = {
        column.coords[dim].item() for _, column in all_columns(entries) if dim in column.dims and dim in column.coords
    }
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
