"""Runs whose outputs differ in form: which of them can share a variable."""

import dataclasses
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.design.plan import as_array
from sweep.engine.outcome import DIGITS, LONE_LABEL, Column, Failure
from sweep.introspection.values import LARGEST_EXACT_INTEGER

if TYPE_CHECKING:
    from sweep.store.runs.ledger import Entry

# Keys among the attributes of an outline, which has no values of its own to tell this by.
ALL_MISSING, HUGE = " all missing", " huge"
KEY = " key"  # it identifies a table's rows, and becomes a coordinate

# Runs keep their own labels where one common axis would be this many times as long as the longest run, ...
_SPARSE = 8
# ... unless it is small anyway, or its labels are each shared by several runs and it is not huge.
_SMALL_CELLS, _HUGE_CELLS, _SHARED_BY = 2**17, 2**27, 4

_KINDS = {"U": "text", "M": "date"}


def keeps_own_labels(runs: int, longest: int, distinct: float, used: float, is_text: bool = False) -> bool:
    """`distinct` labels were `used` so many times in all."""
    cells = runs * distinct
    is_own = not is_text and used < _SHARED_BY * distinct
    return distinct > _SPARSE * longest and cells > (_SMALL_CELLS if is_own else _HUGE_CELLS)


def kind_in_words(array: np.ndarray) -> str:
    return _KINDS.get(array.dtype.kind, "number")


def _form(column: Column) -> tuple[Any, ...]:
    """What must agree for runs' outputs to go into one variable. Lengths and labels need not."""
    label_kinds = sorted((dim, kind_in_words(labels)) for dim, labels in column.coords.items())
    return column.dims, kind_in_words(column.values), tuple(label_kinds)


def _in_words(form: tuple[Any, ...]) -> str:
    dims, kind, labelled = form
    labels = {dim: f" (labelled by {own})" for dim, own in labelled}
    along = ", ".join(dim + labels.get(dim, "") for dim in dims)
    if kind == "text":
        return f"text along {along}" if dims else "text"
    return f"{kind}s along {along}" if dims else f"a {kind}"


def attributes_of_outline(column: Column) -> dict[str, dict[str, Any]]:
    """The column's attributes without its digits, and with what only its values show."""
    attrs, values = dict(column.attrs), column.values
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


def by_form(entries: list["Entry"]) -> tuple[list["Entry"], list[Failure]]:
    """Where runs disagree on an output's form, most runs are right, whatever order they finished in."""
    votes: dict[str, Counter[tuple[Any, ...]]] = {}
    for entry in entries:
        for name, column in entry.columns.items():
            votes.setdefault(name, Counter())[_form(column)] += len(entry.runs) * (not _is_empty(column))
    usual = {name: counts.most_common(1)[0][0] for name, counts in votes.items()}
    fitting, misfits = [], []
    for entry in entries:
        odd = [name for name, column in entry.columns.items() if name in usual and _form(column) != usual[name]]
        if wrong := [name for name in odd if not _is_empty(entry.columns[name])]:
            cause = (
                f"wrong shape: output {wrong[0]!r} is {_in_words(_form(entry.columns[wrong[0]]))}, "
                f"but most runs give {_in_words(usual[wrong[0]])}"
            )
            misfits.append(Failure(cause, "", as_array(entry.runs).tolist(), [cause] * len(entry.runs)))
        elif odd:  # an empty list or a NaN does not show what it would have held
            columns = {name: column for name, column in entry.columns.items() if name not in odd}
            fitting.append(dataclasses.replace(entry, columns=columns))
        else:
            fitting.append(entry)
    return fitting, misfits


def _is_empty(column: Column) -> bool:
    return 0 in column.values.shape[1:] or ALL_MISSING in column.attrs


def widened(entries: list["Entry"]) -> list["Entry"]:
    """Gives back a dimension that R or a program dropped when it had length one, where other runs still have it."""
    outlines: dict[str, list[Column]] = {}
    for entry in entries:
        for name, column in entry.columns.items():
            outlines.setdefault(name, []).append(column)
    widest = {}
    for name, columns in outlines.items():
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
    """The vector is one row or one column, if just one side of the other runs' matrices always has its length."""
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


def brought_up_to_date(old: list["Entry"], new: list["Entry"]) -> list["Entry"]:
    """Format 1 stored dates as text, and a table without its labels. Its runs take the form of today's.

    If today's runs differ in a table's labels, nothing tells which the old ones had, so those are left to be redone.
    """
    samples: dict[str, list[Column]] = {}
    for entry in new:
        for name, column in entry.columns.items():
            samples.setdefault(name, []).append(column)
    shared = {
        (name, dim): labels if all(np.array_equal(own.coords.get(dim, ()), labels) for own in columns) else None
        for name, columns in samples.items()
        for dim, labels in columns[0].coords.items()
    }

    def updated(name: str, column: Column) -> Column:
        today = samples[name][0]
        coords = {dim: as_like(own, today.coords.get(dim, own)) for dim, own in column.coords.items()}
        for dim, length in zip(column.dims, column.values.shape[1:], strict=True):
            if dim not in coords and (name, dim) in shared:
                if (labels := shared[name, dim]) is None or len(labels) != length:
                    raise LookupError
                coords[dim] = labels
        return dataclasses.replace(column, values=as_like(column.values, today.values), coords=coords)

    entries = []
    for entry in old:
        with suppress(LookupError):
            columns = {name: updated(name, own) if name in samples else own for name, own in entry.columns.items()}
            entries.append(dataclasses.replace(entry, columns=columns))
    return entries


def as_like(values: np.ndarray, today: np.ndarray) -> np.ndarray:
    if values.ndim < today.ndim:
        values = values[..., None]
    with suppress(ValueError):
        if (values.dtype.kind, today.dtype.kind) == ("U", "M"):
            return values.astype(today.dtype)
    return values
