"""Which runs of a plan are in the shards, and where. Holds no outputs, so it stays small."""

import dataclasses
import shlex
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.design.plan import Plan, Runs, as_array, as_index, compact
from sweep.engine.outcome import Block, Column, Failure
from sweep.errors import SweepWarning
from sweep.store import container
from sweep.store.folder import Folder
from sweep.store.plans import Locator, read_plan
from sweep.store.shards import Shard, list_shards, read_shard

OK, FAILED, EXCLUDED, PENDING = range(4)
STATUS_NAMES = ("ok", "failed", "excluded", "pending")


@dataclass
class Entry:
    """One block of a shard, as far as it lies in the plan."""

    shard: Path
    number: int
    rows: Runs
    runs: Runs
    columns: dict[str, Column]  # with no rows
    first: int
    last: int


def _form(column: Column) -> tuple[Any, ...]:
    """What must agree for runs' outputs to go into one variable. Lengths and labels need not."""
    labelled = tuple((dim, labels.dtype.kind == "U") for dim, labels in column.coords.items())
    return column.dims, column.values.dtype.kind == "U", tuple(sorted(labelled))


def _in_words(form: tuple[Any, ...] | None) -> str:
    assert form
    dims, is_text, labelled = form
    labels = {dim: " (labelled by text)" if text else " (labelled by number)" for dim, text in labelled}
    along = ", ".join(dim + labels.get(dim, "") for dim in dims)
    return f"{'text' if is_text else 'numbers'} along {along}" if dims else "text" if is_text else "a number"


class Ledger:
    def __init__(self, folder: Folder, sweep_id: str, plan_id: str, plan: Plan) -> None:
        self.folder, self.plan = folder, plan
        self._sweep_id, self._plan_id = sweep_id, plan_id
        self._earlier_plan: tuple[str, Plan] | None = None
        self._locator = Locator(plan)
        self._read: dict[Path, tuple[list[Entry], list[Failure]]] = {}
        self._labels: dict[tuple[str, bytes], np.ndarray] = {}
        self._last_shard: tuple[Path, Shard] | None = None
        self.damaged: list[Path] = []
        self.entries: list[Entry] = []
        self.failures: list[Failure] = []

    def refresh(self) -> np.ndarray:
        """Read the shards not yet seen, and return each run's status."""
        paths = list_shards(self.folder.shards)
        known, self._read = self._read, {}
        damaged_before = len(self.damaged)
        for path in paths:
            self._read[path] = known.get(path) or self._scan(path)
        if news := self.damaged[damaged_before:]:
            count = f"{news[0]} is" if len(news) == 1 else f"{news[0]} and {len(news) - 1} more shards are"
            warnings.warn(f"{count} damaged: those runs count as pending, and `sweep run` redoes them", SweepWarning, 2)
        self.entries, misfits = self._by_form([entry for entries, _ in self._read.values() for entry in entries])
        self.failures = [failure for _, failures in self._read.values() for failure in failures] + misfits
        status = np.full(self.plan.size, PENDING, np.int8)
        for failure in self.failures:
            status[failure.runs] = FAILED
        for entry in self.entries:
            status[as_index(entry.runs)] = OK
        if self.plan.exclude:
            status.reshape(self.plan.points, -1)[self.plan.excluded] = EXCLUDED
        return status

    def _scan(self, path: Path) -> tuple[list[Entry], list[Failure]]:
        entries, failures = [], []
        try:
            shard = read_shard(path)
            if shard.sweep_id != self._sweep_id:
                return [], []
            plan = self._plan_of(shard)
        except container.Damaged:
            self.damaged.append(path)
            return [], []
        for number, block in enumerate(shard.blocks):
            rows, runs = self._locate(plan, block.runs)
            if len(runs):
                bounds = (runs[0], runs[-1]) if isinstance(runs, range) else (runs.min(), runs.max())
                entries.append(Entry(path, number, rows, runs, self._outline(block), *map(int, bounds)))
        for failure in shard.failures:
            rows, runs = self._locate(plan, np.array(failure.runs))
            messages = [failure.messages[row] for row in rows]
            failures.append(dataclasses.replace(failure, runs=as_array(runs).tolist(), messages=messages))
        return entries, failures

    def _plan_of(self, shard: Shard) -> Plan:
        if shard.plan_id == self._plan_id:
            return self.plan
        if not self._earlier_plan or self._earlier_plan[0] != shard.plan_id:
            if not (path := self.folder.plan_file(shard.plan_id)).exists():
                raise container.Damaged(path)
            self._earlier_plan = shard.plan_id, read_plan(path)
        return self._earlier_plan[1]

    def _locate(self, plan: Plan, runs: Runs) -> tuple[Runs, Runs]:
        if plan is self.plan:
            return range(len(runs)), runs if isinstance(runs, range) else runs.copy()  # a view would keep the shard
        rows, found = self._locator.find(plan, runs)
        return compact(rows), compact(found)

    def _outline(self, block: Block) -> dict[str, Column]:
        def shared(labels: np.ndarray) -> np.ndarray:
            return self._labels.setdefault((labels.dtype.str, labels.tobytes()), labels.copy())

        return {
            name: dataclasses.replace(
                column, values=column.values[:0].copy(), coords={dim: shared(own) for dim, own in column.coords.items()}
            )
            for name, column in block.columns.items()
        }

    def _by_form(self, entries: list[Entry]) -> tuple[list[Entry], list[Failure]]:
        """Where runs disagree on an output's form, most runs are right, whatever order they finished in."""
        entries.sort(key=lambda entry: entry.first)
        votes: dict[str, Counter[tuple[Any, ...]]] = {}
        for entry in entries:
            for name, column in entry.columns.items():
                votes.setdefault(name, Counter())[_form(column)] += len(entry.runs)
        usual = {name: counts.most_common(1)[0][0] for name, counts in votes.items() if len(counts) > 1}
        fitting, misfits = [], []
        for entry in entries:
            odd = next(
                (name for name in usual if name in entry.columns and _form(entry.columns[name]) != usual[name]), ""
            )
            if odd:
                cause = (
                    f"wrong shape: output {odd!r} is {_in_words(_form(entry.columns[odd]))}, "
                    f"but most runs give {_in_words(usual[odd])}"
                )
                misfits.append(Failure(cause, "", as_array(entry.runs).tolist(), [cause] * len(entry.runs)))
            else:
                fitting.append(entry)
        return fitting, misfits

    def read(self, start: int, stop: int, wanted: np.ndarray) -> Iterator[tuple[Runs, dict[str, Column]]]:
        """The outputs of the runs from `start` up to `stop` that `wanted` marks; runs count from `start`."""
        overlapping = (entry for entry in self.entries if entry.first < stop and entry.last >= start)
        for entry in sorted(overlapping, key=lambda entry: entry.shard.name):
            runs, rows = entry.runs, entry.rows
            if isinstance(runs, range):
                inside = slice(max(start - runs.start, 0), stop - runs.start)
                runs, rows = runs[inside], rows[inside]
                runs = range(runs.start - start, runs.stop - start)
            else:
                within = (runs >= start) & (runs < stop)
                runs, rows = runs[within] - start, as_array(rows)[within]
            if not (chosen := wanted[as_index(runs)]).all():
                runs, rows = as_array(runs)[chosen], as_array(rows)[chosen]
            if len(runs):
                if not self._last_shard or self._last_shard[0] != entry.shard:
                    self._last_shard = entry.shard, read_shard(entry.shard)
                stored = self._last_shard[1].blocks[entry.number].columns
                yield (
                    runs,
                    {
                        name: Column(stored[name].values[as_index(rows)], outline.dims, outline.coords)
                        for name, outline in entry.columns.items()
                    },
                )

    def errors(self, status: np.ndarray) -> list[dict[str, Any]]:
        """Each distinct error once, commonest first, with the first run that has it."""
        unexplained = status == FAILED
        errors: dict[str, dict[str, Any]] = {}
        for failure in reversed(self.failures):  # a run's last try counts
            runs = np.array(failure.runs, dtype=np.int64)
            if len(rows := np.flatnonzero(unexplained[runs])):
                unexplained[runs] = False
                row = rows[runs[rows].argmin()]
                error = errors.setdefault(failure.kind, {"count": 0, "run": self.plan.size})
                error["count"] += len(rows)
                if runs[row] < error["run"]:
                    # The traceback was kept for one run of the batch; it should end in this run's message.
                    head, found, _ = failure.traceback.rpartition("\n" + failure.messages[row].partition(":")[0] + ":")
                    traceback = f"{head}\n{failure.messages[row]}\n" if found else failure.traceback
                    error |= {"run": int(runs[row]), "message": failure.messages[row], "traceback": traceback}
        ordered = sorted(errors.values(), key=lambda error: (-error["count"], error["run"]))
        for error in ordered:
            error["where"] = shlex.join(self.plan.describe(error.pop("run")))
        return ordered
