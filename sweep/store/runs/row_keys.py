"""Aligns the rows of a table by its key columns, so that a row means the same in every run.

The keys are the fewest leading columns of text, dates, or numbers such as `year`, that tell apart the rows of every
run. The table's dimension gets a position for each combination that any run has, and the keys become its coordinates.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.design.plan import as_array, compact
from sweep.engine.outcome import Column
from sweep.engine.outputs.table_rows import may_be_key
from sweep.store.runs.output_shapes import KEY, keeps_own_labels, kind_in_words

if TYPE_CHECKING:
    from sweep.store.runs.ledger import Entry

Reader = Callable[["Entry", Collection[str]], dict[str, np.ndarray]]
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


def aligned_by_keys(entries: list["Entry"], dim: str, read: Reader, planned_runs: int) -> list["Entry"]:
    """The same entries if the table along `dim` has no keys. Otherwise each is split into runs with the same rows."""
    with_table = [entry for entry in entries if any(dim in column.dims for column in entry.columns.values())]
    candidates = _candidates(with_table, dim)
    if not candidates:
        return entries
    patterns: dict[tuple[Any, ...], _Pattern] = {}
    pattern_of_runs = {}
    for entry in with_table:
        found = _patterns_of(read(entry, candidates), patterns)
        if found is None:
            return entries
        pattern_of_runs[id(entry)] = found
    keys = _fewest_keys(list(patterns.values()), candidates)
    columns = {name for entry in with_table for name, column in entry.columns.items() if dim in column.dims}
    if not keys or not columns - set(keys):  # then which rows there are is the result itself
        return entries

    rows = {id(pattern): pattern.rows(keys) for pattern in patterns.values()}
    uses: Counter[Row] = Counter()
    for pattern in patterns.values():
        uses.update(dict.fromkeys(rows[id(pattern)], pattern.runs))
    if not _are_shared(uses, list(rows.values()), planned_runs):
        return entries
    all_rows = _in_order(uses, list(rows.values()))
    position_of = {row: position for position, row in enumerate(all_rows)}
    coordinates = {}
    for number, name in enumerate(keys):
        dtype = np.result_type(*{pattern.columns[name].dtype for pattern in patterns.values()})
        coordinates[name] = np.array([row[number] for row in all_rows], dtype)

    # Runs with the same rows share one array of positions, by which the layout knows them.
    shared: dict[tuple[int, ...], np.ndarray] = {}
    positions = {}
    for pattern_id, of_pattern in rows.items():
        places = tuple(position_of[row] for row in of_pattern)
        positions[pattern_id] = shared.setdefault(places, np.array(places))
    labels = _common_labels(with_table, dim)
    if len(shared) == 1 and labels is not None:  # nothing moves, so the rows keep the numbers that they came with
        positions = dict.fromkeys(positions, labels)
    else:
        labels = np.arange(len(all_rows))
    key_marks = {name: {"values": values, "labels": labels} for name, values in coordinates.items()}

    aligned = []
    for entry in entries:
        if id(entry) not in pattern_of_runs:
            aligned.append(entry)
            continue
        for pattern, members in pattern_of_runs[id(entry)]:
            part = _part_of(entry, members)
            aligned.append(replace(part, columns=_keyed(entry.columns, dim, positions[id(pattern)], key_marks)))
    return aligned


def _candidates(entries: list["Entry"], dim: str) -> list[str]:
    """The columns that may be keys, and that every run has with the same kind of values. In the table's order."""
    table_name = dim.rpartition("_")[0]  # of `census_index`, whose columns are `census_year` and so on

    def kinds_in(entry: "Entry") -> list[tuple[str, str]]:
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
    """Each pattern among some runs, with the runs that have it (None for all). It is added to those that are `known`.

    Returns None as soon as a run has two rows that not even all these columns tell apart.
    """
    count = len(next(iter(values.values())))
    are_alike = all((column == column[:1]).all() for column in values.values())
    members: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for run in range(1 if are_alike else count):
        members[tuple((column.dtype.str, column[run].tobytes()) for column in values.values())].append(run)
    found: list[tuple[_Pattern, list[int] | None]] = []
    for content, runs in members.items():
        if content not in known:
            known[content] = _Pattern({name: column[runs[0]].copy() for name, column in values.items()})
            if not known[content].is_identified_by(list(values)):
                return None
        known[content].runs += count if are_alike else len(runs)
        found.append((known[content], None if are_alike else runs))
    return found


def _fewest_keys(patterns: list[_Pattern], candidates: list[str]) -> list[str]:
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
    """Not if each run has rows of its own, as with the times of events: one common axis would be mostly gaps."""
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
    """In the model's order if the runs that have all rows agree on one, or else sorted."""
    complete = {tuple(rows) for rows in rows_of_patterns if len(rows) == len(all_rows)}
    return list(complete.pop()) if len(complete) == 1 else sorted(all_rows)


def _common_labels(entries: list["Entry"], dim: str) -> np.ndarray | None:
    variants = {
        id(column.coords.get(dim)): column.coords.get(dim)
        for entry in entries
        for column in entry.columns.values()
        if dim in column.dims
    }
    return next(iter(variants.values())) if len(variants) == 1 else None


def _part_of(entry: "Entry", members: list[int] | None) -> "Entry":
    if members is None:
        return entry
    rows, runs = as_array(entry.rows)[members], as_array(entry.runs)[members]
    if isinstance(compact(rows), range) and isinstance(compact(runs), range):
        return replace(entry, rows=compact(rows), runs=compact(runs), first=int(runs[0]), last=int(runs[-1]))
    return replace(entry, rows=rows, runs=runs, first=int(runs.min()), last=int(runs.max()))


def _keyed(
    columns: dict[str, Column], dim: str, positions: np.ndarray, key_marks: dict[str, dict[str, np.ndarray]]
) -> dict[str, Column]:
    keyed = dict(columns)
    for name, column in columns.items():
        if dim in column.dims:
            keyed[name] = replace(column, coords=column.coords | {dim: positions})
        if name in key_marks:
            keyed[name] = replace(keyed[name], attrs=column.attrs | {KEY: key_marks[name]})
    return keyed
