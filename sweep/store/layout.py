"""The outputs' variables and dimensions: wide enough for every run, however their lengths and labels differ."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.design.plan import as_index
from sweep.engine.outcome import Column
from sweep.store.ledger import OK, Entry


@dataclass
class Dimension:
    length: int = 0
    labels: np.ndarray | None = None
    attrs: dict[str, Any] = field(default_factory=dict)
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


class Layout:
    def __init__(self, entries: list[Entry], status: np.ndarray) -> None:
        self.variables: dict[str, Variable] = {}
        self.dimensions: dict[str, Dimension] = {}
        variants: dict[str, dict[int, np.ndarray]] = {}
        all_ok = not status.any()
        if not all_ok:
            entries = [entry for entry in entries if (status[as_index(entry.runs)] == OK).any()]
        for entry in entries:
            for name, column in entry.columns.items():
                dtype, shape = column.values.dtype, column.values.shape[1:]
                variable = self.variables.setdefault(name, Variable(column.dims, dtype, column.attrs.get("", {})))
                variable.dtype = np.promote_types(variable.dtype, dtype)
                variable.shapes.add(shape)
                for dim, length in zip(column.dims, shape, strict=True):
                    dimension = self.dimensions.setdefault(dim, Dimension())
                    dimension.attrs = dimension.attrs or column.attrs.get(dim, {})
                    if dim in column.coords:
                        variants.setdefault(dim, {})[id(column.coords[dim])] = column.coords[dim]
                    else:
                        dimension.length = max(dimension.length, length)
        for dim, own in variants.items():
            self.dimensions[dim].join(list(own.values()))
        for name, variable in self.variables.items():
            variable.in_every_run = all_ok and all(name in entry.columns for entry in entries)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.dimensions[dim].length for dim in self.variables[name].dims)

    def has_gaps(self, name: str) -> bool:
        return not self.variables[name].in_every_run or self.variables[name].shapes != {self.shape(name)}

    @property
    def bytes_per_run(self) -> int:
        return 1 + sum(own.dtype.itemsize * math.prod(self.shape(name)) for name, own in self.variables.items())

    def put(self, target: np.ndarray, runs: np.ndarray | slice, column: Column) -> None:
        """Copy some runs' values into an array that has one row a run."""
        lengths = column.values.shape[1:]
        index = [runs] + [
            self.dimensions[dim].place(column.coords.get(dim), length)
            for dim, length in zip(column.dims, lengths, strict=True)
        ]
        if any(isinstance(own, np.ndarray) for own in index[1:]):
            index = list(
                np.ix_(*(np.arange(own.start or 0, own.stop) if isinstance(own, slice) else own for own in index))
            )
        target[tuple(index)] = column.values
