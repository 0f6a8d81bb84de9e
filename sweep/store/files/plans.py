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
    """The plan's id, and its file."""
    pieces = container.encode(
        {
            "axes": [
                {
                    "dim": axis.dim,
                    "columns": {name: _records(values) for name, values in axis.columns.items()},
                    "labels": {name: _records(values) for name, values in axis.labels.items()},
                    "attrs": {
                        name: {key: np.asarray(value).tolist() for key, value in attrs.items()}
                        for name, attrs in axis.attrs.items()
                    },
                }
                for axis in plan.axes
            ],
            "fixed": to_record(dict(plan.fixed)),
            "defaults": to_record(dict(plan.defaults)),
            "random": plan.random,
            "replicates": plan.replicates,
            "precision": plan.precision and asdict(plan.precision),
            "exclude": to_record(plan.exclude),
        }
        | {key: value for key in ("left_out", "seed_parameter") if (value := getattr(plan, key)) is not None}
    )
    hashed = hashlib.sha256()
    for piece in pieces:
        hashed.update(piece)
    return hashed.hexdigest()[:24], pieces


def read_plan(path: Path) -> Plan:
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
        record["precision"] and Precision(**record["precision"]),
        from_record(record["exclude"]),
        record.get("left_out"),
        record.get("seed_parameter"),
    )


def _is_constant(name: str, plan: Plan) -> bool:
    return name in plan.defaults and not isinstance(plan.defaults[name], ObjectValue)


def _seeded_alike(earlier: Plan, plan: Plan) -> bool:
    """A run with a default `seed=42` is not replicate 0. Format 1's runs with `seed=None` are as good as any."""
    if earlier.seed_parameter is None and plan.seed_parameter:
        return earlier.defaults.get(plan.seed_parameter, 0) is None
    return (earlier.seed_parameter or "") == (plan.seed_parameter or "")


def retyped_runs(earlier: Plan, earlier_runs: np.ndarray, plan: Plan, runs: np.ndarray) -> dict[int, str]:
    """Of runs that are the same in two plans, some for which a parameter is 1 in one and 1.0 in the other."""
    points, rows = np.unique(runs // plan.replicates, return_index=True)
    if len(points) > _POINTS_TO_COMPARE:
        rows = rows[np.linspace(0, len(rows) - 1, _POINTS_TO_COMPARE).astype(int)]
    then = _values_at(earlier, earlier_runs[rows] // earlier.replicates)
    now = _values_at(plan, runs[rows] // plan.replicates)
    found = {}
    for name in sorted(then.keys() & now.keys()):
        for run, old, new in zip(runs[rows].tolist(), then[name], now[name], strict=False):
            if number_types(old) != number_types(new):
                found[run] = name
    return found


def _values_at(plan: Plan, points: np.ndarray) -> dict[str, list[Any]]:
    """A fixed value is given once, as if for the first point."""
    varied = {name: values.tolist() for name, values in plan.columns(points).items()}
    return varied | {name: [value] for name, value in plan.fixed.items()}


class Locator:
    """Finds runs of earlier plans in this one, by their parameter values and replicate number."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._left_out: list[str] | None = None

    def _index(self, left_out: dict[str, Any]) -> None:
        plan = self._plan
        first_words = np.empty(plan.points, np.uint64)
        for start in range(0, plan.points, _POINTS_AT_A_TIME):
            points = np.arange(start, min(start + _POINTS_AT_A_TIME, plan.points))
            first_words[points] = plan.keys(points, left_out)[:, 0]
        self._order = np.argsort(first_words)
        first_words.sort()
        self._sorted = first_words
        self._left_out = list(left_out)

    def find(self, earlier: Plan, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
        """Which of `runs` (by position) this plan has, and their numbers here. A point listed twice is found twice."""
        plan = self._plan
        if not _seeded_alike(earlier, plan):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        # A parameter that only one plan knows is no obstacle while it is at its default.
        shared = {*plan.names} & {*earlier.names}
        shared -= {name for name, value in plan.defaults.items() if is_moved(earlier.defaults.get(name), value)}
        # A default that was taken for a constant, such as R's `0.75 * F`: runs stored under that value left it out.
        shared -= {
            name for name in shared if _is_constant(name, earlier) and isinstance(plan.defaults.get(name), ObjectValue)
        }
        only_here = {name: value for name, value in plan.defaults.items() if name not in shared}
        only_there = {name: value for name, value in earlier.defaults.items() if name not in shared}
        if self._left_out != list(only_here):
            self._index(only_here)
        points, replicates = np.divmod(as_array(runs), earlier.replicates)
        rows = np.flatnonzero(replicates < plan.replicates)
        keys = earlier.keys(points[rows], only_there)
        first, last = (np.searchsorted(self._sorted, keys[:, 0], side) for side in ("left", "right"))
        counts = last - first
        found = self._order[np.repeat(last - np.cumsum(counts), counts) + np.arange(counts.sum())]
        same = plan.keys(found, only_here)[:, 1] == np.repeat(keys[:, 1], counts)
        rows = np.repeat(rows, counts)[same]
        return rows, found[same] * plan.replicates + replicates[rows]
