"""Plans on disk, and finding the runs of one plan in another."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sweep.design.axes import Axis
from sweep.design.plan import Plan, Precision, Runs, as_array
from sweep.introspection.values import ObjectValue, from_record, is_moved, number_types, to_record
from sweep.store.files import container

_POINTS_AT_A_TIME = 2**18
_POINTS_TO_COMPARE = 50  # of a block, for the types of their numbers


def _records(values: np.ndarray) -> Any:
    return to_record(values.tolist()) if values.dtype == object else values


def _values(record: Any) -> np.ndarray:
    return np.fromiter(from_record(record), object, len(record)) if isinstance(record, list) else record


def encode_plan(plan: Plan) -> tuple[str, list[Any]]:
    """Returns the plan's id, which is a digest of its file, and that file's bytes in pieces."""
    record: dict[str, Any] = {
        "axes": [_axis_record(axis) for axis in plan.axes],
        "fixed": to_record(dict(plan.fixed)),
        "defaults": to_record(dict(plan.defaults)),
        "random": plan.random,
        "replicates": plan.replicates,
        "precision": asdict(plan.precision) if plan.precision else None,
        "exclude": to_record(plan.exclude),
    }
    # These are stored only when set, so that other plans have the same id in every release.
    if plan.left_out is not None:
        record["left_out"] = plan.left_out
    if plan.seed_parameter is not None:
        record["seed_parameter"] = plan.seed_parameter
    pieces = container.encode(record)
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()[:24], pieces


def _axis_record(axis: Axis) -> dict[str, Any]:
    plain_attrs = {}
    for name, attrs in axis.attrs.items():
        plain_attrs[name] = {key: np.asarray(value).tolist() for key, value in attrs.items()}
    return {
        "dim": axis.dim,
        "columns": {name: _records(values) for name, values in axis.columns.items()},
        "labels": {name: _records(values) for name, values in axis.labels.items()},
        "attrs": plain_attrs,
    }


def read_plan(path: Path) -> Plan:
    """Reads a plan's file, as `encode_plan` made it."""
    record = container.read(path)
    axes = tuple(
        Axis(
            axis["dim"],
            {name: _values(values) for name, values in axis["columns"].items()},
            {name: _values(values) for name, values in axis["labels"].items()},
            axis["attrs"],
        )
        for axis in record["axes"]
    )
    return Plan(
        axes,
        from_record(record["fixed"]),
        from_record(record["defaults"]),
        record["random"],
        record["replicates"],
        Precision(**record["precision"]) if record["precision"] else None,
        from_record(record["exclude"]),
        record.get("left_out"),
        record.get("seed_parameter"),
    )


def _is_constant(name: str, plan: Plan) -> bool:
    return name in plan.defaults and not isinstance(plan.defaults[name], ObjectValue)


def _seeded_alike(earlier: Plan, plan: Plan) -> bool:
    """Tells whether the runs of two plans get their seeds in the same way.

    A run with a default `seed=42` is not replicate 0. Format 1's runs with `seed=None` are as good as any.
    """
    if earlier.seed_parameter is None and plan.seed_parameter:
        return earlier.defaults.get(plan.seed_parameter, 0) is None
    return (earlier.seed_parameter or "") == (plan.seed_parameter or "")


def retyped_runs(earlier: Plan, earlier_runs: np.ndarray, plan: Plan, runs: np.ndarray) -> dict[int, str]:
    """Samples runs that two plans share, and returns those with a 1 in one plan for a 1.0 in the other.

    Each run comes with the name of that parameter.
    """
    points, rows = np.unique(runs // plan.replicates, return_index=True)
    if len(points) > _POINTS_TO_COMPARE:
        rows = rows[np.linspace(0, len(rows) - 1, _POINTS_TO_COMPARE).astype(int)]
    old_values = _values_at(earlier, earlier_runs[rows] // earlier.replicates)
    new_values = _values_at(plan, runs[rows] // plan.replicates)
    retyped = {}
    for name in sorted(old_values.keys() & new_values.keys()):
        for run, old, new in zip(runs[rows].tolist(), old_values[name], new_values[name], strict=False):
            if number_types(old) != number_types(new):
                retyped[run] = name
    return retyped


def _values_at(plan: Plan, points: np.ndarray) -> dict[str, list[Any]]:
    """Returns each parameter's values at the points. A fixed value is given once, as if for the first point."""
    varied = {name: values.tolist() for name, values in plan.columns(points).items()}
    return varied | {name: [value] for name, value in plan.fixed.items()}


def _comparable_parameters(earlier: Plan, plan: Plan) -> set[str]:
    """Returns the parameters whose defaults count when the points of two plans are compared.

    Any other, such as one that only one plan knows, is no obstacle while it is at its default.
    """
    shared = {*plan.names} & {*earlier.names}
    for name, default in plan.defaults.items():
        # A default that was taken for a constant, such as R's `0.75 * F`: runs stored under that value left it out.
        was_taken_for_constant = _is_constant(name, earlier) and isinstance(default, ObjectValue)
        if was_taken_for_constant or is_moved(earlier.defaults.get(name), default):
            shared.discard(name)
    return shared


class Locator:
    """Finds runs of earlier plans in this one, by their parameter values and replicate number."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._left_out: list[str] | None = None

    def _index(self, left_out: dict[str, Any]) -> None:
        """Sorts the points by the first of the two words of their keys, for binary search."""
        plan = self._plan
        first_words = np.empty(plan.points, np.uint64)
        for start in range(0, plan.points, _POINTS_AT_A_TIME):
            points = np.arange(start, min(start + _POINTS_AT_A_TIME, plan.points))
            first_words[points] = plan.keys(points, left_out)[:, 0]
        self._order = np.argsort(first_words)
        first_words.sort()
        self._first_words = first_words
        self._left_out = list(left_out)

    def find(self, earlier: Plan, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
        """Returns the positions in `runs` of those that this plan has, and their numbers in this plan.

        A run at a point that this plan lists twice is returned twice.
        """
        plan = self._plan
        if not _seeded_alike(earlier, plan):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        shared = _comparable_parameters(earlier, plan)
        only_here = {name: value for name, value in plan.defaults.items() if name not in shared}
        only_there = {name: value for name, value in earlier.defaults.items() if name not in shared}
        if self._left_out != list(only_here):
            self._index(only_here)
        points, replicates = np.divmod(as_array(runs), earlier.replicates)
        rows = np.flatnonzero(replicates < plan.replicates)
        keys = earlier.keys(points[rows], only_there)
        # The first word of a key gives candidates, and the second confirms them.
        starts = np.searchsorted(self._first_words, keys[:, 0], "left")
        stops = np.searchsorted(self._first_words, keys[:, 0], "right")
        counts = stops - starts
        positions = np.repeat(stops - np.cumsum(counts), counts) + np.arange(counts.sum())  # each start up to its stop
        candidates = self._order[positions]
        is_match = plan.keys(candidates, only_here)[:, 1] == np.repeat(keys[:, 1], counts)
        rows = np.repeat(rows, counts)[is_match]
        return rows, candidates[is_match] * plan.replicates + replicates[rows]
