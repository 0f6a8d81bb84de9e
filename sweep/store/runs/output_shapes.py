"""Runs whose outputs differ in form: which of them can share a variable."""

import dataclasses
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from sweep.engine.outcome import DIGITS, LONE_LABEL, Column, Failure
from sweep.introspection.values import LARGEST_EXACT_INTEGER
from sweep.store.runs.entries import Entry, columns_by_output

# Keys among the attributes of an outline, which has no values of its own to tell this by.
ALL_MISSING = " all missing"
HUGE = " huge"  # it has integers that a float cannot hold exactly
KEY = " key"  # it identifies a table's rows, and becomes a coordinate

# Runs keep their own labels where one common axis would be this many times as long as the longest run, ...
_SPARSE = 8
# ... unless it is small anyway, or its labels are each shared by several runs and it is not huge.
_SMALL_CELLS = 2**17
_HUGE_CELLS = 2**27
_SHARED_BY = 4

_KINDS = {"U": "text", "M": "date"}


def keeps_own_labels(runs: int, longest: int, distinct: float, used: float, is_text: bool = False) -> bool:
    """Tells whether each run should keep its labels, because one axis with all of them would be mostly gaps.

    The `longest` run has that many labels. All runs have `distinct` different ones, which are `used` so many times.
    """
    are_shared = is_text or used >= _SHARED_BY * distinct
    most_cells = _HUGE_CELLS if are_shared else _SMALL_CELLS
    return distinct > _SPARSE * longest and runs * distinct > most_cells


def kind_in_words(array: np.ndarray) -> str:
    """Returns "text", "date" or "number"."""
    return _KINDS.get(array.dtype.kind, "number")


def _form(column: Column) -> tuple[Any, ...]:
    """Returns what must agree for runs' outputs to go into one variable. Lengths and labels need not."""
    label_kinds = sorted((dim, kind_in_words(labels)) for dim, labels in column.coords.items())
    return column.dims, kind_in_words(column.values), tuple(label_kinds)


def _in_words(form: tuple[Any, ...]) -> str:
    dims, kind, labelled = form
    labels = {dim: f" (labelled by {label_kind})" for dim, label_kind in labelled}
    along = ", ".join(dim + labels.get(dim, "") for dim in dims)
    if kind == "text":
        return f"text along {along}" if dims else "text"
    return f"{kind}s along {along}" if dims else f"a {kind}"


def attributes_of_outline(column: Column) -> dict[str, dict[str, Any]]:
    """Returns the column's attributes without its digits, and with marks for what only its values show."""
    attrs = dict(column.attrs)
    values = column.values
    if attrs.pop(DIGITS, None):
        attrs[HUGE] = {}
    elif values.dtype.kind == "f" and values.ndim == 1 and np.isnan(values).all():
        attrs[ALL_MISSING] = {}
    elif _has_huge_integers(values):
        attrs[HUGE] = {}
    return attrs


def _has_huge_integers(values: np.ndarray) -> bool:
    if values.dtype.kind not in "iu" or values.itemsize < 8 or not values.size:
        return False
    return max(int(values.max()), -int(values.min())) > LARGEST_EXACT_INTEGER


def by_form(entries: list[Entry], last_old_shard: int = 0) -> tuple[list[Entry], list[Failure]]:
    """Returns the entries whose outputs have the form that most runs give them, and failures for the others.

    Runs of older code, which are in the shards up to `last_old_shard`, cannot outvote those of the newest.
    """
    usual = _usual_forms(entries)
    if last_old_shard:
        newest = [_without_empty_outputs(entry) for entry in entries if entry.written > last_old_shard]
        usual |= _usual_forms(newest)
    fitting = []
    misfits = []
    for entry in entries:
        odd = [name for name, column in entry.columns.items() if _form(column) != usual[name]]
        wrong = [name for name in odd if not _is_empty(entry.columns[name])]
        if wrong:
            name = wrong[0]
            others = "runs of newer code" if entry.written <= last_old_shard else "most runs"
            cause = (
                f"wrong shape: output {name!r} is {_in_words(_form(entry.columns[name]))}, "
                f"but {others} give {_in_words(usual[name])}"
            )
            misfits.append(entry.as_failure(cause))
        elif odd:  # an empty list or a NaN does not show what it would have held
            columns = {name: column for name, column in entry.columns.items() if name not in odd}
            fitting.append(dataclasses.replace(entry, columns=columns))
        else:
            fitting.append(entry)
    return fitting, misfits


def _usual_forms(entries: list[Entry]) -> dict[str, tuple[Any, ...]]:
    """Returns each output's commonest form. Runs vote, so the order in which they finished plays no part."""
    votes: dict[str, Counter[tuple[Any, ...]]] = {}
    for entry in entries:
        for name, column in entry.columns.items():
            weight = 0 if _is_empty(column) else len(entry.runs)
            votes.setdefault(name, Counter())[_form(column)] += weight
    return {name: counts.most_common(1)[0][0] for name, counts in votes.items()}


def _without_empty_outputs(entry: Entry) -> Entry:
    columns = {name: column for name, column in entry.columns.items() if not _is_empty(column)}
    return dataclasses.replace(entry, columns=columns)


def _is_empty(column: Column) -> bool:
    return 0 in column.values.shape[1:] or ALL_MISSING in column.attrs


def widened(entries: list[Entry]) -> list[Entry]:
    """Gives back a dimension that R or a program dropped when it had length one, where other runs still have it."""
    widest = {}
    for name, columns in columns_by_output(entries).items():
        ranks = {len(column.dims) for column in columns}
        if len(ranks) > 1:
            widest[name] = [column for column in columns if len(column.dims) == max(ranks)]
    if not widest:
        return entries
    shapes = {name: {column.values.shape[1:] for column in columns} for name, columns in widest.items()}

    def restored(name: str, column: Column) -> Column:
        if name not in widest:
            return column
        sample = widest[name][0]
        if (len(column.dims), len(sample.dims)) == (0, 1):
            return _as_vector(column, sample)
        if (len(column.dims), len(sample.dims)) == (1, 2):
            return _as_matrix(column, sample, shapes[name])
        return column

    return [
        dataclasses.replace(entry, columns={name: restored(name, column) for name, column in entry.columns.items()})
        for entry in entries
    ]


def _as_vector(single: Column, vector: Column) -> Column:
    (dim,) = vector.dims
    if dim not in vector.coords:
        coords = {}
    elif LONE_LABEL in single.attrs:
        coords = {dim: np.array([single.attrs[LONE_LABEL]["label"]])}
    else:  # nothing tells which of the labels it has
        return single
    return Column(single.values[:, None], vector.dims, coords, single.attrs)


def _as_matrix(vector: Column, matrix: Column, shapes: set[tuple[int, ...]]) -> Column:
    """Returns the vector as one row or one column, if just one side of the other runs' matrices has its length."""
    length = vector.values.shape[1]
    kept_axes = [axis for axis in (0, 1) if all(shape[axis] == length for shape in shapes)]
    if len(kept_axes) != 1:
        return vector
    (kept,) = kept_axes
    if matrix.dims[1 - kept] in matrix.coords:  # the label went with the dimension
        return vector
    labels = vector.coords.get(vector.dims[0])
    coords = {} if labels is None else {matrix.dims[kept]: labels}
    return Column(np.expand_dims(vector.values, 2 - kept), matrix.dims, coords, vector.attrs)


def as_like(values: np.ndarray, current: np.ndarray) -> np.ndarray:
    """Returns stored values in the form of `current` ones: with a last axis that they lack, and text as dates."""
    if values.ndim < current.ndim:
        values = values[..., None]
    with suppress(ValueError):
        if (values.dtype.kind, current.dtype.kind) == ("U", "M"):
            return values.astype(current.dtype)
    return values
