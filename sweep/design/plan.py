"""A checked design with its fixed values and replicates: every run of a sweep, by number.

Points are numbered in C order over the axes, and run = point × replicates + replicate.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sweep.design.axes import Axis
from sweep.design.keys import column_keys, value_key
from sweep.design.labels import REPEAT
from sweep.introspection.values import DataFile, ObjectValue, as_numbers, is_number, items_in, label

Runs = range | np.ndarray


def as_array(runs: Runs) -> np.ndarray:
    """Returns run numbers as an array."""
    return np.arange(runs.start, runs.stop) if isinstance(runs, range) else runs


def as_index(runs: Runs) -> slice | np.ndarray:
    """Returns run numbers as an index into an array: a slice if they are a range, so that nothing is copied."""
    return slice(runs.start, runs.stop) if isinstance(runs, range) else runs


def compact(runs: np.ndarray) -> Runs:
    """Returns consecutive runs as a range, which costs nothing to send or keep, and others as they are."""
    if len(runs) and runs[-1] - runs[0] == len(runs) - 1 and (np.diff(runs) == 1).all():
        return range(int(runs[0]), int(runs[-1]) + 1)
    return runs


@dataclass(frozen=True)
class Precision:
    """A rule to add replicates, from `least`, until the Monte Carlo error of `output` is at most `error`."""

    least: int
    output: str
    error: float
    relative: bool


@dataclass(frozen=True, eq=False)
class Plan:
    """Every run of a sweep by number, with its parameters' values and whether it is excluded."""

    axes: tuple[Axis, ...]
    fixed: Mapping[str, Any]  # every parameter that is on no axis, defaults included
    defaults: Mapping[str, Any]
    random: bool  # whether the result has a `replicate` dimension
    replicates: int = 1  # the most, under `precision`
    precision: Precision | None = None
    exclude: list[dict[str, list[Any]]] = field(default_factory=list)
    left_out: np.ndarray | None = None  # further points to exclude; it broadcasts over the axes
    # The parameter that gets each run's own seed; "" if it is the user's. None if there is none, and in format 1.
    seed_parameter: str | None = None
    set_by_user: frozenset[str] = frozenset()  # of `fixed`, even to the default. It is not stored.

    @property
    def points(self) -> int:
        return math.prod(map(len, self.axes))

    @property
    def size(self) -> int:
        return self.points * self.replicates

    @property
    def sizes(self) -> dict[str, int]:
        """The sweep's dimensions in the result."""
        sizes = {axis.dim: len(axis) for axis in self.axes}
        if self.random:
            sizes["replicate"] = self.replicates
        return sizes

    @property
    def varied(self) -> list[str]:
        return [name for axis in self.axes for name in axis.columns]

    @property
    def names(self) -> list[str]:
        return [*self.varied, *self.fixed]

    def _positions(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """Returns, for each axis, the position of these points along it."""
        return np.unravel_index(points, tuple(map(len, self.axes))) if self.axes else ()

    def columns(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Returns the values of the varied parameters at these points."""
        return {
            name: values[positions]
            for axis, positions in zip(self.axes, self._positions(points), strict=True)
            for name, values in axis.columns.items()
        }

    def parameters(self, point: int) -> dict[str, Any]:
        """Returns the values of all parameters at one point."""
        varied = {name: values.tolist()[0] for name, values in self.columns(np.array([point])).items()}
        return varied | dict(self.fixed)

    def describe(self, run: int) -> list[str]:
        """Returns the `name=value` words that pick this run out of the sweep."""
        point, replicate = divmod(run, self.replicates)
        words = []
        for axis, position in zip(self.axes, self._positions(np.array(point)), strict=True):
            values = axis.columns.get(axis.dim, axis.labels.get(axis.dim))
            if values is None:
                words.append(f"{axis.dim}={position}")
            else:
                value = values[position : position + 1].tolist()[0]  # as Python's type, not numpy's
                words.append(f"{axis.dim}={label(value)}")
        if self.random:
            words.append(f"replicate={replicate}")
        return words

    def keys(self, points: np.ndarray, leaving_out: Mapping[str, Any]) -> np.ndarray:
        """Returns each point's key, made from the values that differ from those in `leaving_out`."""

        def contribution(name: str, keys: np.ndarray) -> np.ndarray:
            if name in leaving_out:
                keys[(keys == value_key(name, leaving_out[name])).all(axis=1)] = 0
            return keys

        keys = np.zeros((len(points), 2), np.uint64)
        for name, value in self.fixed.items():
            if name not in leaving_out or value is not leaving_out[name]:
                keys += contribution(name, value_key(name, value)[None].copy())
        for axis, positions in zip(self.axes, self._positions(points), strict=True):
            for name, values in axis.columns.items():
                if len(values) <= len(points):
                    keys += contribution(name, column_keys(name, values))[positions]
                else:
                    used, spread = np.unique(positions, return_inverse=True)
                    keys += contribution(name, column_keys(name, values[used]))[spread]
            if REPEAT in axis.labels:
                repeats = axis.labels[REPEAT][positions]
                is_repeat = repeats > 0
                keys[is_repeat] += column_keys(REPEAT, repeats)[is_repeat]
        return keys

    @property
    def has_exclusions(self) -> bool:
        return bool(self.exclude) or self.left_out is not None

    @cached_property
    def excluded(self) -> np.ndarray:
        """For each point, whether it is left out, or matches all the conditions of some exclusion."""
        excluded = np.zeros(tuple(map(len, self.axes)), bool)
        if self.left_out is not None:
            excluded |= self.left_out
        for rule in self.exclude:
            matches = np.ones((1,) * len(self.axes), bool)
            for name, banned in rule.items():
                matches = matches & self.matching(name, banned)
            excluded |= matches
        return excluded.ravel()

    def matching(self, name: str, wanted: list[Any]) -> np.ndarray:
        """Returns where a parameter, or a dimension's label, has one of these values; it broadcasts over the axes."""
        shape = [1] * len(self.axes)
        values = np.fromiter([self.fixed.get(name)], object, 1)
        for number, axis in enumerate(self.axes):
            along = {axis.dim: np.arange(len(axis))} | dict(axis.labels) | dict(axis.columns)
            if name in along:
                shape[number] = len(axis)
                values = along[name]
        keys = column_keys(name, values)
        return np.any([(keys == value_key(name, value)).all(axis=1) for value in wanted], axis=0).reshape(shape)

    def as_typed(self, name: str, value: Any) -> list[Any]:
        """Returns the values on an axis that differ from this one only by rounding, as 0.1 + 0.2 does from 0.3.

        If there are none, it returns the value itself.
        """
        values = next((axis.columns[name] for axis in self.axes if name in axis.columns), np.array([]))
        values = as_numbers(values)
        if values.dtype.kind != "f" or not is_number(value) or not math.isfinite(value) or value in values:
            return [value]
        # Only a zero can be the rounding of something much larger.
        scale = abs(value) or np.abs(values[np.isfinite(values)]).max(initial=0) / 1000
        return np.unique(values[np.abs(values - value) <= 1e-12 * scale]).tolist() or [value]

    @cached_property
    def files(self) -> list[tuple[str, DataFile]]:
        """Each data file once, with its parameter."""
        return self._of_kind(DataFile)

    @cached_property
    def objects(self) -> list[tuple[str, ObjectValue]]:
        return self._of_kind(ObjectValue)

    @property
    def texts(self) -> list[tuple[str, str]]:
        return self._of_kind(str)

    def _of_kind(self, kind: type) -> list[tuple[str, Any]]:
        """Returns each distinct item of this type within the parameters' values, with its parameter's name."""
        values_by_name = {name: [value] for name, value in self.fixed.items()}
        for axis in self.axes:
            values_by_name |= {name: list(values) for name, values in axis.columns.items() if values.dtype == object}
        pairs = []
        for name, values in values_by_name.items():
            pairs += [(name, item) for item in items_in(values) if isinstance(item, kind)]
        return list(dict.fromkeys(pairs))
