"""The outputs' variables and dimensions: wide enough for every run, however their lengths and labels differ."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.design.plan import as_index
from sweep.engine.outcome import DIGITS, Column
from sweep.engine.outputs.arrays import as_digits
from sweep.engine.outputs.collector import INDEX_NAME
from sweep.store.conventions import EXACT_IN, WHOLE_NUMBERS, with_room_for_gaps
from sweep.store.names import free_name
from sweep.store.runs.entries import Entry, all_columns
from sweep.store.runs.ledger import OK
from sweep.store.runs.output_shapes import HUGE, KEY, keeps_own_labels

MOST_DIMENSIONS = 32  # of a NetCDF variable


@dataclass
class Dimension:
    """A dimension of the outputs, with room for the lengths and labels of all runs."""

    length: int = 0
    labels: np.ndarray | None = None
    attrs: dict[str, Any] = field(default_factory=dict)
    # The columns that identify a table's rows. Each has its `values` at some `labels`, which include this one's.
    keys: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    # Where each array of labels, known by its id, lies among `labels`.
    _places: dict[int, np.ndarray | slice] = field(default_factory=dict)

    def join(self, variants: list[np.ndarray]) -> None:
        """Takes the union of the runs' labels, in the model's order. Numbers that differ between runs are sorted."""
        if self.length:  # some output has no labels here, so its positions serve
            variants = [*variants, np.arange(self.length)]
        all_labels = np.concatenate(variants)
        unique, first_seen, inverse = np.unique(all_labels, return_index=True, return_inverse=True)
        keep_order = all_labels.dtype.kind == "U" or all(np.array_equal(labels, variants[0]) for labels in variants)
        order = np.argsort(first_seen) if keep_order else np.arange(len(unique))
        self.labels = unique[order]
        self.length = len(unique)
        ends = np.cumsum([len(labels) for labels in variants])
        places = np.split(np.argsort(order)[inverse], ends[:-1])
        for labels, place in zip(variants, places, strict=True):
            is_at_start = (place == np.arange(len(labels))).all()
            self._places[id(labels)] = slice(len(labels)) if is_at_start else place
        self._unlabelled_places = places[-1]

    def key_coordinates(self) -> dict[str, np.ndarray]:
        """Returns what each key column holds at each position."""
        coordinates = {}
        for name, key in self.keys.items():
            assert self.labels is not None
            order = np.argsort(key["labels"])
            coordinates[name] = key["values"][order[np.searchsorted(key["labels"], self.labels, sorter=order)]]
        return coordinates

    def place(self, labels: np.ndarray | None, length: int) -> np.ndarray | slice:
        """Returns where a run's values go along this dimension, by their labels if they have any."""
        if labels is not None:
            return self._places[id(labels)]
        return slice(length) if self.labels is None else self._unlabelled_places[:length]


@dataclass
class Variable:
    """An output as results.nc holds it. `dims` and `shapes` are those of one run."""

    dims: tuple[str, ...]
    dtype: np.dtype[Any]
    attrs: dict[str, Any]
    shapes: set[tuple[int, ...]] = field(default_factory=set)
    in_every_run: bool = True
    is_huge: bool = False  # has whole numbers that a float cannot hold
    is_labels: bool = False  # holds each run's labels, where runs share no axis


class Layout:
    """The variables and dimensions that hold the outputs of all finished runs."""

    def __init__(self, entries: list[Entry], status: np.ndarray, taken: Collection[str] = ()) -> None:
        """`taken` are the names that the design uses."""
        self.variables: dict[str, Variable] = {}
        self.dimensions: dict[str, Dimension] = {}
        self.exact: dict[str, str] = {}  # an output whose integers are rounded → the text variable with their digits
        self.is_mostly_padding = False
        self._index_dims: dict[str, str] = {}  # a dimension whose labels are each run's own → the one in its place
        all_ok = not status.any()
        if not all_ok:
            entries = [entry for entry in entries if (status[as_index(entry.runs)] == OK).any()]
        variants: dict[str, dict[int, np.ndarray]] = {}
        for name, column in all_columns(entries):
            self._add(name, column, variants)
        for dim, labels in variants.items():
            dimension = self.dimensions[dim]
            unlabelled_length = dimension.length
            dimension.join(list(labels.values()))
            if len(labels) > 1 and not dimension.keys:
                self._index_if_sparse(dim, unlabelled_length, entries, len(status), taken)
        for name, variable in list(self.variables.items()):
            variable.in_every_run = all_ok and all(name in entry.columns for entry in entries)
            self._protect_integers(name, taken)

    def _protect_integers(self, name: str, taken: Collection[str]) -> None:
        """Sees that no whole number of an output is lost by rounding, or taken for a gap."""
        variable = self.variables[name]
        if variable.is_huge and (variable.dtype.kind == "f" or self.has_gaps(name)):
            self._add_exact(name, taken)
        if self.has_gaps(name) and variable.dtype.kind in "iu":
            variable.dtype = with_room_for_gaps(variable.dtype, variable.is_huge)
            if variable.dtype.kind == "f":
                variable.attrs = variable.attrs | {WHOLE_NUMBERS: 1}

    def _add(self, name: str, column: Column, variants: dict[str, dict[int, np.ndarray]]) -> None:
        """Makes room for one output of some runs. `variants` gathers the labels that each dimension is given."""
        dtype, shape = column.values.dtype, column.values.shape[1:]
        for dim, length in zip(column.dims, shape, strict=True):
            dimension = self.dimensions.setdefault(dim, Dimension())
            dimension.attrs = dimension.attrs or column.attrs.get(dim, {})
            if dim in column.coords:
                variants.setdefault(dim, {})[id(column.coords[dim])] = column.coords[dim]
            else:
                dimension.length = max(dimension.length, length)
        if KEY in column.attrs:
            self.dimensions[column.dims[0]].keys[name] = column.attrs[KEY]
            return
        variable = self.variables.setdefault(name, Variable(column.dims, dtype, column.attrs.get("", {})))
        variable.dtype = np.promote_types(variable.dtype, dtype)
        variable.shapes.add(shape)
        variable.is_huge |= HUGE in column.attrs

    def _add_exact(self, name: str, taken: Collection[str]) -> None:
        """Adds a text variable with all digits, since readers make floats of integers that have gaps."""
        keys = [key for dimension in self.dimensions.values() for key in dimension.keys]
        exact = free_name(f"{name}_exact", {*taken, *self.variables, *self.dimensions, *keys})
        self.exact[name] = exact
        self.variables[name].attrs = self.variables[name].attrs | {EXACT_IN: exact}
        attrs = {"long_name": f"{name}, with all its digits"}
        self.variables[exact] = Variable(self.variables[name].dims, np.dtype("U40"), attrs, in_every_run=False)

    def _index_if_sparse(
        self, dim: str, unlabelled_length: int, entries: list[Entry], runs: int, taken: Collection[str]
    ) -> None:
        """Replaces a dimension that would be mostly gaps by an index, and a variable with each run's labels."""
        common = self.dimensions[dim]
        assert common.labels is not None
        lengths = [len(_labels_of(dim, entry.columns)) for entry in entries]
        longest = max(unlabelled_length, *lengths)
        used = sum(length * len(entry.runs) for length, entry in zip(lengths, entries, strict=True))
        if not keeps_own_labels(runs, longest, common.length, used, is_text=common.labels.dtype.kind == "U"):
            return
        taken = {*taken, *self.variables, *self.dimensions}
        name = common.attrs.get(INDEX_NAME, dim)
        if name in taken:
            name = dim
        index_dim = free_name(f"{name}_index", taken)
        self._index_dims[dim] = index_dim
        self.is_mostly_padding |= 2 * used < runs * max(lengths)
        del self.dimensions[dim]
        self.dimensions[index_dim] = Dimension(longest, attrs={"labels": name})
        for variable in self.variables.values():
            variable.dims = tuple(index_dim if other == dim else other for other in variable.dims)
        self.variables[name] = Variable((index_dim,), common.labels.dtype, common.attrs, is_labels=True)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.dimensions[dim].length for dim in self.variables[name].dims)

    def has_gaps(self, name: str) -> bool:
        return not self.variables[name].in_every_run or self.variables[name].shapes != {self.shape(name)}

    @property
    def bytes_per_run(self) -> int:
        sizes = (variable.dtype.itemsize * math.prod(self.shape(name)) for name, variable in self.variables.items())
        return 1 + sum(sizes)  # the status takes one byte

    def put(self, targets: Mapping[str, np.ndarray], runs: np.ndarray | slice, columns: Mapping[str, Column]) -> None:
        """Copies some runs' outputs into arrays that have one row a run."""
        run_labels = {dim: _labels_of(dim, columns) for dim in self._index_dims}
        for dim, labels in run_labels.items():
            if len(labels):
                targets[self.dimensions[self._index_dims[dim]].attrs["labels"]][runs, : len(labels)] = labels
        for name, column in columns.items():
            if name not in self.variables:  # a key, which is a coordinate
                continue
            index = [runs]
            for dim, length in zip(column.dims, column.values.shape[1:], strict=True):
                column_labels = column.coords.get(dim)
                if dim not in run_labels:
                    index.append(self.dimensions[dim].place(column_labels, length))
                elif column_labels is None or column_labels is run_labels[dim]:
                    index.append(slice(length))
                else:
                    index.append(np.searchsorted(run_labels[dim], column_labels))
            _assign(targets[name], index, column.values)
            if name in self.exact:
                digits = column.attrs[DIGITS]["values"] if DIGITS in column.attrs else as_digits(column.values)
                _assign(targets[self.exact[name]], index, digits)


def _labels_of(dim: str, columns: Mapping[str, Column]) -> np.ndarray:
    """Returns one run's labels along `dim`: their sorted union, if its outputs differ in them."""
    by_id = {id(column.coords[dim]): column.coords[dim] for column in columns.values() if dim in column.coords}
    variants = list(by_id.values())
    if not variants:
        return np.array([])
    if len(variants) == 1:
        return variants[0]
    return np.unique(np.concatenate(variants))


def _assign(target: np.ndarray, index: list[np.ndarray | slice], values: np.ndarray) -> None:
    """Assigns to every combination of the positions that `index` has for each axis."""
    if any(isinstance(part, np.ndarray) for part in index[1:]):
        positions = [np.arange(part.start or 0, part.stop) if isinstance(part, slice) else part for part in index]
        index = list(np.ix_(*positions))
    target[tuple(index)] = values
