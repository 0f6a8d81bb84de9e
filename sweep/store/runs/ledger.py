"""Which runs of a plan are in the shards, and where. Holds no outputs, so it stays small."""

import dataclasses
import shlex
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.design.plan import Plan, Runs, as_array, as_index, compact
from sweep.engine.outcome import DIGITS, FAILED_FOLDER, FOLDER, Block, Column, Failure, Note
from sweep.errors import SweepWarning
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import Manifest
from sweep.store.files.plans import Locator, read_plan, retyped_runs
from sweep.store.files.shards import Shard, list_shards, number_of, read_shard
from sweep.store.names import output_names
from sweep.store.runs.output_shapes import as_like, attributes_of_outline, brought_up_to_date, by_form, widened
from sweep.store.runs.tables import FROM_LABELS, arranged, without_lone_headers

OK, FAILED, EXCLUDED, PENDING = range(4)
STATUS_NAMES = ("ok", "failed", "excluded", "pending")
_MOST_RETYPED = 100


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
    written: int  # the shard's number


class Ledger:
    def __init__(self, folder: Folder, manifest: Manifest, plan: Plan) -> None:
        self.folder, self.plan = folder, plan
        self._sweep_id, self._plan_id = manifest.sweep_id, manifest.plan_id
        self._scalars_are_vectors = manifest.scalars_are_vectors
        self._format_1_until = manifest.checks.format_1_until
        self._earlier_plan: tuple[str, Plan] | None = None
        self._locator = Locator(plan)
        self._read: dict[Path, tuple[list[Entry], list[Failure], list[Note]]] = {}
        self._in_part: set[Path] = set()  # shards with runs that are not in the plan
        self._labels: dict[tuple[str, bytes], np.ndarray] = {}
        self._last_shard: tuple[Path, Shard] | None = None
        self.damaged: list[Path] = []
        self.entries: list[Entry] = []
        self._as_returned: dict[tuple[Path, int], dict[str, Column]] = {}  # outlines before tables are laid out
        self.failures: list[Failure] = []
        self.notes: list[Note] = []
        self.retyped: dict[int, str] = {}  # some runs made with 1.0 for this plan's 1, or the reverse; the parameter
        self.renamed: dict[str, str] = {}  # outputs and dimensions whose names were adapted

    def continue_from(self, earlier: "Ledger") -> None:
        """Saves reading shards again, for a plan that only adds points after those of `earlier`."""
        if earlier._sweep_id == self._sweep_id:
            self._read = {path: found for path, found in earlier._read.items() if path not in earlier._in_part}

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
        self.entries, misfits = self._fitting([entry for entries, _, _ in self._read.values() for entry in entries])
        self.failures = [failure for _, failures, _ in self._read.values() for failure in failures] + misfits
        self.notes = [note for _, _, notes in self._read.values() for note in notes]
        status = np.full(self.plan.size, PENDING, np.int8)
        for failure in self.failures:
            status[failure.runs] = FAILED
        for entry in self.entries:
            status[as_index(entry.runs)] = OK
        if self.plan.has_exclusions:
            status.reshape(self.plan.points, -1)[self.plan.excluded] = EXCLUDED
        return status

    def _scan(self, path: Path) -> tuple[list[Entry], list[Failure], list[Note]]:
        entries, failures, notes = [], [], []
        try:
            shard = read_shard(path)
            if shard.sweep_id != self._sweep_id:
                return [], [], []
            plan = self._plan_of(shard)
        except container.Damaged:
            self.damaged.append(path)
            return [], [], []
        for number, block in enumerate(shard.blocks):
            rows, runs = self._locate(plan, block.runs)
            if len(runs) and plan is not self.plan and len(self.retyped) < _MOST_RETYPED:
                earlier_runs = as_array(block.runs)[as_index(rows)]
                self.retyped |= retyped_runs(plan, earlier_runs, self.plan, as_array(runs))
            if len(runs):
                bounds = (runs[0], runs[-1]) if isinstance(runs, range) else (runs.min(), runs.max())
                first, last = map(int, bounds)
                entries.append(Entry(path, number, rows, runs, self._outline(block), first, last, number_of(path)))
        for failure in shard.failures:
            rows, runs = self._locate(plan, np.array(failure.runs))
            messages = [failure.messages[row] for row in rows]
            failures.append(dataclasses.replace(failure, runs=as_array(runs).tolist(), messages=messages))
        for note in shard.notes:
            if len(runs := self._locate(plan, np.array(note.runs))[1]):
                notes.append(dataclasses.replace(note, runs=runs))  # type: ignore[arg-type]
        stored = sum(len(part.runs) for part in shard.blocks) + sum(len(part.runs) for part in shard.failures)
        if stored != sum(len(part.runs) for part in entries) + sum(len(part.runs) for part in failures):
            self._in_part.add(path)
        return entries, failures, notes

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
                column,
                values=column.values[:0].copy(),
                coords={dim: shared(own) for dim, own in column.coords.items()},
                attrs=attributes_of_outline(column),
            )
            for name, column in block.columns.items()
        }

    def with_new_names(self, columns: Mapping[str, Column]) -> dict[str, Column]:
        def new(name: str) -> str:
            return self.renamed.get(name, name)

        return {
            new(name): Column(
                column.values,
                tuple(map(new, column.dims)),
                {new(dim): own for dim, own in column.coords.items()},
                {dim and new(dim): own for dim, own in column.attrs.items()},
            )
            for name, column in columns.items()
        }

    def _fitting(self, entries: list[Entry]) -> tuple[list[Entry], list[Failure]]:
        """The entries in the form that the results give them, and the runs that fit no such form."""
        if entries and self._format_1_until:
            old = [entry for entry in entries if entry.written <= self._format_1_until]
            new = [entry for entry in entries if entry.written > self._format_1_until]
            entries = brought_up_to_date(old, new) + new
        self._as_returned = {(entry.shard, entry.number): entry.columns for entry in entries}
        self.renamed = {}
        entries, without_results = without_lone_headers(entries)
        if self._scalars_are_vectors:
            entries = widened(entries)
        entries = arranged(entries, self._values_of, self.plan.size)
        names: set[str] = set()
        for entry in entries:
            for name, column in entry.columns.items():
                names.update([name], column.dims)
        self.renamed = output_names(names, self.plan)
        if self.renamed:
            entries = [dataclasses.replace(entry, columns=self.with_new_names(entry.columns)) for entry in entries]
        entries, misfits = by_form(sorted(entries, key=lambda entry: entry.first))
        return entries, without_results + misfits

    def _values_of(self, entry: Entry, names: Collection[str]) -> dict[str, np.ndarray]:
        columns = self._filled(entry, entry.rows, {name: entry.columns[name] for name in names})
        return {name: column.values for name, column in columns.items()}

    def _filled(self, entry: Entry, rows: Runs, outlines: Mapping[str, Column]) -> dict[str, Column]:
        """The outlines with the values that some rows of the entry's block have."""
        if not self._last_shard or self._last_shard[0] != entry.shard:
            self._last_shard = entry.shard, read_shard(entry.shard)
        block = self._last_shard[1].blocks[entry.number]
        stored = {self.renamed.get(name, name): column for name, column in block.columns.items()}
        columns = {}
        for name, outline in outlines.items():
            shape = (len(rows), *outline.values.shape[1:])
            attrs = {}
            if FROM_LABELS in outline.attrs:
                values = np.broadcast_to(outline.attrs[FROM_LABELS]["values"], shape)
            else:
                values = as_like(stored[name].values[as_index(rows)].reshape(shape), outline.values)
                if DIGITS in stored[name].attrs:
                    attrs[DIGITS] = {"values": stored[name].attrs[DIGITS]["values"][as_index(rows)].reshape(shape)}
            columns[name] = Column(values, outline.dims, outline.coords, attrs)
        return columns

    def as_returned(self, run: int) -> dict[str, Column]:
        """One finished run's outputs as a repeat of it gives them, before other runs have a say in their layout."""
        *_, (entry, rows, _) = self._locations(run, run + 1, np.ones(1, bool))
        return self._filled(entry, rows[:1], self.with_new_names(self._as_returned[entry.shard, entry.number]))

    def folders(self, status: np.ndarray) -> dict[int, Path]:
        """Where each run's files are: those kept, or for a run that failed all of them. A run's last try counts."""
        wanted = {FOLDER: OK, FAILED_FOLDER: FAILED}
        return {
            run: self.folder.path / note.text
            for note in self.notes
            if note.kind in wanted
            for run in note.runs
            if status[run] == wanted[note.kind]
        }

    def read(self, start: int, stop: int, wanted: np.ndarray) -> Iterator[tuple[Runs, dict[str, Column]]]:
        """The outputs of the runs from `start` up to `stop` that `wanted` marks; runs count from `start`."""
        for entry, rows, runs in self._locations(start, stop, wanted):
            yield runs, self._filled(entry, rows, entry.columns)

    def _locations(self, start: int, stop: int, wanted: np.ndarray) -> Iterator[tuple[Entry, Runs, Runs]]:
        """Each entry that has some of those runs, with their rows in its block and their numbers from `start`."""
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
                yield entry, rows, runs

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
        folders = self.folders(status) if ordered else {}
        for error in ordered:
            if error["run"] in folders:
                error["folder"] = folders[error["run"]].relative_to(self.folder.path).as_posix()
            error["where"] = shlex.join(self.plan.describe(error.pop("run")))
        return ordered
