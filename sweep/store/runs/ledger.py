"""Which runs of a plan are in the shards, and where. Holds no outputs, so it stays small."""

import dataclasses
import shlex
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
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
from sweep.store.runs.entries import Entry, all_columns
from sweep.store.runs.errors import distinct_errors
from sweep.store.runs.format_1 import brought_up_to_date
from sweep.store.runs.output_shapes import as_like, attributes_of_outline, by_form, widened
from sweep.store.runs.replacement import ShardContents, newest_shards, outdated_runs, without_replaced
from sweep.store.runs.tables import FROM_LABELS, arranged, without_lone_headers

OK, FAILED, EXCLUDED, PENDING = range(4)
STATUS_NAMES = ("ok", "failed", "excluded", "pending")
_MOST_RETYPED = 100


def _count_runs(parts: Iterable[Block | Entry | Failure]) -> int:
    return sum(len(part.runs) for part in parts)


class Ledger:
    """Knows where each run of a plan is stored, also if an earlier plan made it, and reads outputs on demand.

    It is empty until `refresh` is called.
    """

    def __init__(self, folder: Folder, manifest: Manifest, plan: Plan) -> None:
        self.folder = folder
        self.plan = plan
        self._manifest = manifest
        self._sweep_id = manifest.sweep_id
        self._plan_id = manifest.plan_id
        self._scalars_are_vectors = manifest.scalars_are_vectors
        self._format_1_until = manifest.checks.format_1_until
        self._earlier_plan: tuple[str, Plan] | None = None
        self._locator = Locator(plan)
        self._scanned: dict[Path, ShardContents] = {}
        self._partly_in_plan: set[Path] = set()  # shards with runs that are not in the plan
        self._labels: dict[tuple[str, bytes], np.ndarray] = {}
        self._last_shard: tuple[Path, Shard] | None = None
        self.damaged: list[Path] = []
        self.warns_of_damage = True
        self.entries: list[Entry] = []
        self._as_returned: dict[tuple[Path, int], dict[str, Column]] = {}  # outlines before tables are laid out
        self.failures: list[Failure] = []
        self.notes: list[Note] = []
        self.retyped: dict[int, str] = {}  # some runs made with 1.0 for this plan's 1, or the reverse; the parameter
        self.renamed: dict[str, str] = {}  # outputs and dimensions whose names were adapted
        # These two have an item for each run, but only in a folder with a redo or an accepted change.
        self.newest_shard: np.ndarray | None = None  # the number of the last shard that has the run
        self.outdated: np.ndarray | None = None  # whether a redo has yet to replace it

    def continue_from(self, earlier: "Ledger") -> None:
        """Saves reading shards again, for a plan that only adds points after those of `earlier`."""
        if earlier._sweep_id == self._sweep_id:
            self._scanned = {
                path: contents for path, contents in earlier._scanned.items() if path not in earlier._partly_in_plan
            }

    def refresh(self) -> np.ndarray:
        """Reads the shards not yet seen, and returns each run's status."""
        self._scan_new_shards()
        shards = self._tries_that_count(list(self._scanned.values()))
        self.entries, misfits = self._fitting([entry for shard in shards for entry in shard.entries])
        self.failures = [failure for shard in shards for failure in shard.failures] + misfits
        self.notes = [note for shard in shards for note in shard.notes]
        return self._status()

    def _tries_that_count(self, shards: list[ShardContents]) -> list[ShardContents]:
        """Leaves out the runs that have been replaced, and notes those that are still to be."""
        marks = self._manifest.marks
        if not marks:
            return shards
        self.newest_shard = newest_shards(shards, self.plan.size)
        self.outdated = outdated_runs(self.folder, self._manifest, self.plan, self.newest_shard)
        return [without_replaced(shard, self.newest_shard, marks) for shard in shards]

    def _scan_new_shards(self) -> None:
        paths = list_shards(self.folder.shards)
        known = self._scanned
        self._scanned = {}  # without the shards that have been merged away
        damaged_before = len(self.damaged)
        for path in paths:
            self._scanned[path] = known[path] if path in known else self._scan(path)
        damaged = self.damaged[damaged_before:]
        if damaged and self.warns_of_damage:
            which = f"{damaged[0]} is" if len(damaged) == 1 else f"{damaged[0]} and {len(damaged) - 1} more shards are"
            warnings.warn(f"{which} damaged: those runs count as pending, and `sweep run` redoes them", SweepWarning, 3)

    def _status(self) -> np.ndarray:
        status = np.full(self.plan.size, PENDING, np.int8)
        for failure in self.failures:
            status[failure.runs] = FAILED
        for entry in self.entries:
            status[as_index(entry.runs)] = OK
        if self.plan.has_exclusions:
            status.reshape(self.plan.points, -1)[self.plan.excluded] = EXCLUDED
        return status

    def _scan(self, path: Path) -> ShardContents:
        """Reads a shard, and gives its runs the numbers that they have in this plan."""
        contents = ShardContents(number_of(path), [], [], [])
        try:
            shard = read_shard(path)
            if shard.sweep_id != self._sweep_id:
                return contents
            plan = self._plan_of(shard)
        except container.Damaged:
            self.damaged.append(path)
            return contents
        contents.entries.extend(self._entries_of(path, shard, plan))
        for failure in shard.failures:
            rows, runs = self._locate(plan, np.array(failure.runs))
            messages = [failure.messages[row] for row in rows]
            contents.failures.append(dataclasses.replace(failure, runs=as_array(runs).tolist(), messages=messages))
        for note in shard.notes:
            _, runs = self._locate(plan, np.array(note.runs))
            if len(runs):
                contents.notes.append(dataclasses.replace(note, runs=runs))  # type: ignore[arg-type]
        stored = _count_runs(shard.blocks) + _count_runs(shard.failures)
        if stored != _count_runs(contents.entries) + _count_runs(contents.failures):
            self._partly_in_plan.add(path)
        return contents

    def _entries_of(self, path: Path, shard: Shard, plan: Plan) -> Iterator[Entry]:
        """Yields an entry for each block that has runs of this ledger's plan. `plan` is the one that made the shard."""
        for number, block in enumerate(shard.blocks):
            rows, runs = self._locate(plan, block.runs)
            if not len(runs):
                continue
            if plan is not self.plan and len(self.retyped) < _MOST_RETYPED:
                earlier_runs = as_array(block.runs)[as_index(rows)]
                self.retyped |= retyped_runs(plan, earlier_runs, self.plan, as_array(runs))
            first, last = (runs[0], runs[-1]) if isinstance(runs, range) else (runs.min(), runs.max())
            yield Entry(path, number, rows, runs, self._outline(block), int(first), int(last), number_of(path))

    def _plan_of(self, shard: Shard) -> Plan:
        if shard.plan_id == self._plan_id:
            return self.plan
        if not self._earlier_plan or self._earlier_plan[0] != shard.plan_id:
            if not (path := self.folder.plan_file(shard.plan_id)).exists():
                raise container.Damaged(path)
            self._earlier_plan = shard.plan_id, read_plan(path)
        return self._earlier_plan[1]

    def _locate(self, plan: Plan, runs: Runs) -> tuple[Runs, Runs]:
        """Returns the positions of those `runs` of `plan` that this ledger's plan has, and their numbers in it."""
        if plan is not self.plan:
            rows, numbers = self._locator.find(plan, runs)
            return compact(rows), compact(numbers)
        if not isinstance(runs, range):
            runs = runs.copy()  # a view would keep the whole shard in memory
        return range(len(runs)), runs

    def _outline(self, block: Block) -> dict[str, Column]:
        """Returns the block's columns without their values. Equal labels become one array, for all blocks."""

        def shared(labels: np.ndarray) -> np.ndarray:
            return self._labels.setdefault((labels.dtype.str, labels.tobytes()), labels.copy())

        return {
            name: dataclasses.replace(
                column,
                values=column.values[:0].copy(),
                coords={dim: shared(labels) for dim, labels in column.coords.items()},
                attrs=attributes_of_outline(column),
            )
            for name, column in block.columns.items()
        }

    def with_new_names(self, columns: Mapping[str, Column]) -> dict[str, Column]:
        """Returns the columns under the names that outputs and dimensions have in the results."""

        def new(name: str) -> str:
            return self.renamed.get(name, name)

        return {
            new(name): Column(
                column.values,
                tuple(map(new, column.dims)),
                {new(dim): labels for dim, labels in column.coords.items()},
                {new(dim) if dim else "": attrs for dim, attrs in column.attrs.items()},  # "" is the output itself
            )
            for name, column in columns.items()
        }

    def _fitting(self, entries: list[Entry]) -> tuple[list[Entry], list[Failure]]:
        """Returns the entries in the form that the results give them, and failures for runs that fit no such form."""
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
        for name, column in all_columns(entries):
            names.update([name], column.dims)
        self.renamed = output_names(names, self.plan)
        if self.renamed:
            entries = [dataclasses.replace(entry, columns=self.with_new_names(entry.columns)) for entry in entries]
        last_old_shard = max((code.last_shard for code in self._manifest.earlier_code), default=0)
        entries, misfits = by_form(sorted(entries, key=lambda entry: entry.first), last_old_shard)
        return entries, without_results + misfits

    def _values_of(self, entry: Entry, names: Collection[str]) -> dict[str, np.ndarray]:
        columns = self._filled(entry, entry.rows, {name: entry.columns[name] for name in names})
        return {name: column.values for name, column in columns.items()}

    def _filled(self, entry: Entry, rows: Runs, outlines: Mapping[str, Column]) -> dict[str, Column]:
        """Returns the outlines with the values that some rows of the entry's block have."""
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
        """Returns a finished run's outputs as a repeat of it gives them, before other runs affect their layout."""
        locations = list(self._locations(run, run + 1, np.ones(1, bool)))
        entry, rows, _ = locations[-1]  # the newest, if the run is stored twice
        return self._filled(entry, rows[:1], self.with_new_names(self._as_returned[entry.shard, entry.number]))

    def folders(self, status: np.ndarray) -> dict[int, Path]:
        """Returns where each run's files are: those kept, or all of a run that failed. A run's last try counts."""
        status_of_kind = {FOLDER: OK, FAILED_FOLDER: FAILED}
        folders = {}
        for note in self.notes:
            if note.kind not in status_of_kind:
                continue
            for run in note.runs:
                if status[run] == status_of_kind[note.kind]:
                    folders[run] = self.folder.path / note.text
        return folders

    def read(self, start: int, stop: int, wanted: np.ndarray) -> Iterator[tuple[Runs, dict[str, Column]]]:
        """Yields runs with their outputs, for those from `start` up to `stop` that `wanted` marks.

        Both `wanted` and the runs that are yielded count from `start`.
        """
        for entry, rows, runs in self._locations(start, stop, wanted):
            yield runs, self._filled(entry, rows, entry.columns)

    def _locations(self, start: int, stop: int, wanted: np.ndarray) -> Iterator[tuple[Entry, Runs, Runs]]:
        """Yields each entry that has such runs, with their rows in its block and their numbers from `start`."""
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
            chosen = wanted[as_index(runs)]
            if not chosen.all():
                runs, rows = as_array(runs)[chosen], as_array(rows)[chosen]
            if len(runs):
                yield entry, rows, runs

    def errors(self, status: np.ndarray) -> list[dict[str, Any]]:
        """Returns each distinct error once, commonest first, with the first run that has it."""
        errors = distinct_errors(self.failures, status == FAILED)
        folders = self.folders(status) if errors else {}
        for error in errors:
            if error["run"] in folders:
                error["folder"] = folders[error["run"]].relative_to(self.folder.path).as_posix()
            error["where"] = shlex.join(self.plan.describe(error.pop("run")))
        return errors
