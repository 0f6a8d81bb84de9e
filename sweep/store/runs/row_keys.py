"""Aligns the rows of a table by its key columns, so that a row means the same in every run.

The keys are the fewest leading columns of text, dates, or numbers such as `year`, that tell apart the rows of every
run. The table's dimension gets a position for each combination that any run has, and the keys become its coordinates.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from sweep.engine.outcome import Column
from sweep.engine.outputs.table_rows import may_be_key
from sweep.store.runs.entries import Entry, all_columns
from sweep.store.runs.output_shapes import KEY, keeps_own_labels, kind_in_words

Reader = Callable[[Entry, Collection[str]], dict[str, np.ndarray]]
Row = tuple[Any, ...]


@dataclass
class _Pattern:
    """What the columns that may be keys hold in a run. Most runs share theirs with many others."""

    columns: dict[str, np.ndarray]
    runs: int = 0

    def rows(self, names: list[str]) -> list[Row]:
        return list(zip(*(self.columns[name].tolist() for name in names), strict=True))

    def is_identified_by(self, names: list[str]) -> bool:
        rows = self.rows(names)
        return bool(names) and len(set(rows)) == len(rows)


def aligned_by_keys(entries: list[Entry], dim: str, read: Reader, planned_runs: int) -> list[Entry]:
    """Splits each entry into runs that have the same rows along `dim`, and labels the rows with common positions.

    Returns the entries unchanged if the table has no keys, or if runs share too few of its rows.
    """
    with_table = [entry for entry in entries if entry.has_dimension(dim)]
    candidates = _candidates(with_table, dim)
    if not candidates:
        return entries
    by_content: dict[tuple[Any, ...], _Pattern] = {}
    patterns_of_entry = {}
    for entry in with_table:
        groups = _patterns_of(read(entry, candidates), by_content)
        if groups is None:
            return entries
        patterns_of_entry[id(entry)] = groups
    patterns = list(by_content.values())

    keys = _fewest_keys(patterns, candidates)
    columns = {name for name, column in all_columns(with_table) if dim in column.dims}
    if not keys or columns <= set(keys):  # in a table of only keys, which rows there are is the result itself
        return entries
    alignment = _align(patterns, keys, _common_labels(with_table, dim), planned_runs)
    if alignment is None:
        return entries

    aligned = []
    for entry in entries:
        if id(entry) not in patterns_of_entry:
            aligned.append(entry)
            continue
        for pattern, members in patterns_of_entry[id(entry)]:
            keyed = _keyed(entry.columns, dim, alignment.positions[id(pattern)], alignment.key_marks)
            part = entry if members is None else entry.with_only(members)
            aligned.append(replace(part, columns=keyed))
    return aligned


@dataclass
class _Alignment:
    """Where the rows of every run go on the table's common axis."""

    positions: dict[int, np.ndarray]  # of each pattern's rows, by the pattern's id
    key_marks: dict[str, dict[str, np.ndarray]]  # for each key, its `values` at the axis's `labels`


def _align(
    patterns: list[_Pattern], keys: list[str], common_labels: np.ndarray | None, planned_runs: int
) -> _Alignment | None:
    """Puts the rows of all patterns on one axis. Returns None if that axis would be mostly gaps."""
    rows_of_patterns = [pattern.rows(keys) for pattern in patterns]
    uses: Counter[Row] = Counter()
    for pattern, rows in zip(patterns, rows_of_patterns, strict=True):
        uses.update(dict.fromkeys(rows, pattern.runs))
    if not _are_shared(uses, rows_of_patterns, planned_runs):
        return None
    all_rows = _in_order(uses, rows_of_patterns)
    position_of = {row: position for position, row in enumerate(all_rows)}

    # Runs with the same rows share one array of positions, by which the layout knows them.
    shared: dict[tuple[int, ...], np.ndarray] = {}
    positions = {}
    for pattern, rows in zip(patterns, rows_of_patterns, strict=True):
        places = tuple(position_of[row] for row in rows)
        positions[id(pattern)] = shared.setdefault(places, np.array(places))
    if len(shared) == 1 and common_labels is not None:  # nothing moves, so rows keep the numbers that they came with
        labels = common_labels
        positions = dict.fromkeys(positions, labels)
    else:
        labels = np.arange(len(all_rows))

    key_marks = {}
    for number, name in enumerate(keys):
        dtype = np.result_type(*{pattern.columns[name].dtype for pattern in patterns})
        key_marks[name] = {"values": np.array([row[number] for row in all_rows], dtype), "labels": labels}
    return _Alignment(positions, key_marks)


def _candidates(entries: list[Entry], dim: str) -> list[str]:
    """Returns, in the table's order, the columns that may be keys and have the same kind of values in every run."""
    table_name = dim.rpartition("_")[0]  # of `census_index`, whose columns are `census_year` and so on

    def kinds_in(entry: Entry) -> list[tuple[str, str]]:
        return [
            (name, kind_in_words(column.values))
            for name, column in entry.columns.items()
            if column.dims == (dim,) and may_be_key(name.removeprefix(f"{table_name}_"), column.values.dtype.kind)
        ]

    common = kinds_in(entries[0])
    for entry in entries[1:]:
        if not common:
            break
        kinds = kinds_in(entry)
        common = [candidate for candidate in common if candidate in kinds]
    return [name for name, _ in common]


def _patterns_of(
    values: dict[str, np.ndarray], known: dict[tuple[Any, ...], _Pattern]
) -> list[tuple[_Pattern, list[int] | None]] | None:
    """Returns each pattern among some runs, with the runs that have it (None for all), and adds it to `known`.

    Returns None as soon as a run has two rows that not even all these columns tell apart.
    """
    count = len(next(iter(values.values())))
    are_alike = all((column == column[:1]).all() for column in values.values())
    members: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for run in range(1 if are_alike else count):
        members[tuple((column.dtype.str, column[run].tobytes()) for column in values.values())].append(run)
    groups: list[tuple[_Pattern, list[int] | None]] = []
    for content, runs in members.items():
        if content not in known:
            known[content] = _Pattern({name: column[runs[0]].copy() for name, column in values.items()})
            if not known[content].is_identified_by(list(values)):
                return None
        known[content].runs += count if are_alike else len(runs)
        groups.append((known[content], None if are_alike else runs))
    return groups


def _fewest_keys(patterns: list[_Pattern], candidates: list[str]) -> list[str]:
    """Returns the fewest leading candidates that tell apart the rows of every run, or none if none do."""

    def identify_rows(names: list[str]) -> bool:
        return all(pattern.is_identified_by(names) for pattern in patterns)

    def has_gaps(name: str) -> bool:
        return any((pattern.columns[name] != pattern.columns[name]).any() for pattern in patterns)

    keys: list[str] = []
    for name in candidates:
        if has_gaps(name):
            continue
        keys.append(name)
        if identify_rows(keys):
            break
    else:
        return []
    for name in keys[:-1]:  # such as the name of the scenario, which is the same in all of a run's rows
        others = [key for key in keys if key != name]
        if identify_rows(others):
            keys = others
    return keys


def _are_shared(uses: Counter[Row], rows_of_patterns: list[list[Row]], planned_runs: int) -> bool:
    """Tells whether runs have enough rows in common for one axis. With the times of events, they do not."""
    longest = max(map(len, rows_of_patterns))
    if len(uses) == longest:
        return True
    is_continuous = any(_is_continuous(value) for row in uses for value in row)
    if is_continuous and uses.total() < 2 * len(uses):
        return False
    return not keeps_own_labels(planned_runs, longest, len(uses), uses.total())


def _is_continuous(value: Any) -> bool:
    return isinstance(value, datetime) or (isinstance(value, float) and not value.is_integer())


def _in_order(all_rows: Collection[Row], rows_of_patterns: list[list[Row]]) -> list[Row]:
    """Returns the rows in the model's order if the runs that have them all agree on one, or else sorted."""
    complete = {tuple(rows) for rows in rows_of_patterns if len(rows) == len(all_rows)}
    return list(complete.pop()) if len(complete) == 1 else sorted(all_rows)


def _common_labels(entries: list[Entry], dim: str) -> np.ndarray | None:
    """Returns the labels along `dim`, if all runs have the same. The ledger makes equal labels one array."""
    labels = [column.coords.get(dim) for _, column in all_columns(entries) if dim in column.dims]
    return labels[0] if all(other is labels[0] for other in labels) else None


def _keyed(
    columns: dict[str, Column], dim: str, positions: np.ndarray, key_marks: dict[str, dict[str, np.ndarray]]
) -> dict[str, Column]:
    """Returns the columns with `positions` as their labels along `dim`, and with the keys marked."""
    keyed = dict(columns)
    for name, column in columns.items():
        if dim in column.dims:
            keyed[name] = replace(column, coords=column.coords | {dim: positions})
        if name in key_marks:
            keyed[name] = replace(keyed[name], attrs=column.attrs | {KEY: key_marks[name]})
    return keyed
