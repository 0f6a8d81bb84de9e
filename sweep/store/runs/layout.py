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
from sweep.store.runs.ledger import OK, Entry
from sweep.store.runs.output_shapes import HUGE, KEY, keeps_own_labels

MOST_DIMENSIONS = 32  # of a NetCDF variable


@dataclass
class Dimension:
    length: int = 0
    labels: np.ndarray | None = None
    attrs: dict[str, Any] = field(default_factory=dict)
    # The columns that identify a table's rows. Each has its `values` at some `labels`, which include this one's.
    keys: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    _places: dict[int, np.ndarray | slice] = field(default_factory=dict)

    def join(self, variants: list[np.ndarray]) -> None:
        """Labels keep the model's order; numbers that differ between runs are sorted."""
        if self.length:  # some output has no labels of its own here, so its positions serve
            variants = [*variants, np.arange(self.length)]
        every = np.concatenate(variants)
        unique, first, inverse = np.unique(every, return_index=True, return_inverse=True)
        keep_order = every.dtype.kind == "U" or all(np.array_equal(own, variants[0]) for own in variants)
        order = np.argsort(first) if keep_order else np.arange(len(unique))
        self.labels, self.length = unique[order], len(unique)
        places = np.split(np.argsort(order)[inverse], np.cumsum([len(own) for own in variants])[:-1])
        for own, place in zip(variants, places, strict=True):
            self._places[id(own)] = slice(len(own)) if (place == np.arange(len(own))).all() else place
        self._positions = places[-1]

    def key_coordinates(self) -> dict[str, np.ndarray]:
        """What each key column holds at each position."""
        coordinates = {}
        for name, key in self.keys.items():
            assert self.labels is not None
            order = np.argsort(key["labels"])
            coordinates[name] = key["values"][order[np.searchsorted(key["labels"], self.labels, sorter=order)]]
        return coordinates

    def place(self, labels: np.ndarray | None, length: int) -> np.ndarray | slice:
        if labels is not None:
            return self._places[id(labels)]
        return slice(length) if self.labels is None else self._positions[:length]


@dataclass
class Variable:
    dims: tuple[str, ...]
    dtype: np.dtype[Any]
    attrs: dict[str, Any]
    shapes: set[tuple[int, ...]] = field(default_factory=set)
    in_every_run: bool = True
    is_huge: bool = False  # has whole numbers that a float cannot hold
    is_labels: bool = False  # each run's own


class Layout:
    def __init__(self, entries: list[Entry], status: np.ndarray, taken: Collection[str] = ()) -> None:
        """`taken` are the names that the design uses."""
        self.variables: dict[str, Variable] = {}
        self.dimensions: dict[str, Dimension] = {}
        self.exact: dict[str, str] = {}  # an output whose integers are rounded → the text variable with their digits
        self.is_mostly_padding = False
        self._positions: dict[str, str] = {}  # a dimension whose labels are each run's own → the one in its place
        all_ok = not status.any()
        if not all_ok:
            entries = [entry for entry in entries if (status[as_index(entry.runs)] == OK).any()]
        variants: dict[str, dict[int, np.ndarray]] = {}
        for entry in entries:
            for name, column in entry.columns.items():
                self._add(name, column, variants)
        for dim, labels in variants.items():
            dimension = self.dimensions[dim]
            unlabelled = dimension.length
            dimension.join(list(labels.values()))
            if len(labels) > 1 and not dimension.keys:
                self._consider_own_labels(dim, unlabelled, entries, len(status), taken)
        for name, variable in list(self.variables.items()):
            variable.in_every_run = all_ok and all(name in entry.columns for entry in entries)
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
        """Readers make floats of integers that have gaps, so those beyond 2⁵³ are given as text as well."""
        keys = [key for dimension in self.dimensions.values() for key in dimension.keys]
        exact = free_name(f"{name}_exact", {*taken, *self.variables, *self.dimensions, *keys})
        self.exact[name] = exact
        self.variables[name].attrs = self.variables[name].attrs | {EXACT_IN: exact}
        attrs = {"long_name": f"{name}, with all its digits"}
        self.variables[exact] = Variable(self.variables[name].dims, np.dtype("U40"), attrs, in_every_run=False)

    def _consider_own_labels(
        self, dim: str, least: int, entries: list[Entry], runs: int, taken: Collection[str]
    ) -> None:
        lengths = [len(_labels_of(dim, entry.columns)) for entry in entries]
        common = self.dimensions[dim]
        assert common.labels is not None
        used = sum(length * len(entry.runs) for length, entry in zip(lengths, entries, strict=True))
        if not keeps_own_labels(runs, max(least, *lengths), common.length, used, common.labels.dtype.kind == "U"):
            return
        taken = {*taken, *self.variables, *self.dimensions}
        name = own if (own := common.attrs.get(INDEX_NAME, dim)) not in taken else dim
        position = self._positions[dim] = free_name(f"{name}_index", taken)
        self.is_mostly_padding |= 2 * used < runs * max(lengths)
        del self.dimensions[dim]
        self.dimensions[position] = Dimension(max(least, *lengths), attrs={"labels": name})
        for variable in self.variables.values():
            variable.dims = tuple(position if own == dim else own for own in variable.dims)
        self.variables[name] = Variable((position,), common.labels.dtype, common.attrs, is_labels=True)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.dimensions[dim].length for dim in self.variables[name].dims)

    def has_gaps(self, name: str) -> bool:
        return not self.variables[name].in_every_run or self.variables[name].shapes != {self.shape(name)}

    @property
    def bytes_per_run(self) -> int:
        return 1 + sum(own.dtype.itemsize * math.prod(self.shape(name)) for name, own in self.variables.items())

    def put(self, targets: Mapping[str, np.ndarray], runs: np.ndarray | slice, columns: Mapping[str, Column]) -> None:
        """Copy some runs' outputs into arrays that have one row a run."""
        run_labels = {dim: _labels_of(dim, columns) for dim in self._positions}
        for dim, labels in run_labels.items():
            if len(labels):
                targets[self.dimensions[self._positions[dim]].attrs["labels"]][runs, : len(labels)] = labels
        for name, column in columns.items():
            if name not in self.variables:  # a key, which is a coordinate
                continue
            index = [runs]
            for dim, length in zip(column.dims, column.values.shape[1:], strict=True):
                given = column.coords.get(dim)
                if dim not in run_labels:
                    index.append(self.dimensions[dim].place(given, length))
                elif given is None or given is run_labels[dim]:
                    index.append(slice(length))
                else:
                    index.append(np.searchsorted(run_labels[dim], given))
            _assign(targets[name], index, column.values)
            if name in self.exact:
                digits = column.attrs[DIGITS]["values"] if DIGITS in column.attrs else as_digits(column.values)
                _assign(targets[self.exact[name]], index, digits)


def _labels_of(dim: str, columns: Mapping[str, Column]) -> np.ndarray:
    """One run's; sorted, if its outputs differ in them."""
    variants = {id(own): own for column in columns.values() if (own := column.coords.get(dim)) is not None}
    return (
        next(iter(variants.values()))
        if len(variants) == 1
        else np.unique(np.concatenate([*variants.values()] or [np.array([])]))
    )


def _assign(target: np.ndarray, index: list[np.ndarray | slice], values: np.ndarray) -> None:
    if any(isinstance(own, np.ndarray) for own in index[1:]):
        index = list(np.ix_(*(np.arange(own.start or 0, own.stop) if isinstance(own, slice) else own for own in index)))
    target[tuple(index)] = values
