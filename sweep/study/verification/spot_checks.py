"""Repeats a few runs in a fresh process, since no fingerprint can see everything."""

import fnmatch
import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.design.plan import as_array
from sweep.engine.outcome import DIGITS, Column, SideEffects
from sweep.engine.runs.second_try import RETYPED
from sweep.engine.work import Work
from sweep.store.files.manifest import Manifest
from sweep.store.runs.ledger import OK, Ledger
from sweep.study.progress import duration
from sweep.study.request.number_types import ints_for_floats
from sweep.study.request.validation import Study
from sweep.study.verification import causes
from sweep.study.verification.comparison import Difference, Outputs, differences
from sweep.study.verification.repeats import Repeater, Repeats, on_cluster, one_row

RUNS = 8
SHARE = 0.02  # of a sweep's time
DEAREST_RUN_SECONDS = 2.0
_SECONDS = 0.7  # of runs in a short sweep; starting the process takes about as long
_LONGEST_LOAD_SECONDS = 10  # a scientific library alone takes a few on a busy machine
_CLUSTER_PATIENCE_SECONDS = 60
_POINTS_TO_SCAN = 50


@dataclass(frozen=True)
class Budget:
    runs: int
    seconds: float
    patience: float | None  # for one run

    @classmethod
    def for_sweep(cls, seconds: float, asked: bool | int) -> "Budget":
        """`asked` is True for the usual few, or else a number of runs to repeat whatever they cost."""
        if asked is not True:
            return cls(int(asked), math.inf, None)
        return cls(RUNS, max(_SECONDS, SHARE * seconds / 2), max(DEAREST_RUN_SECONDS, SHARE * seconds))


@dataclass
class RepeatResult:
    checked: int = 0
    outputs: set[str] = field(default_factory=set)
    differing: dict[str, Difference] = field(default_factory=dict)
    unstable: set[str] = field(default_factory=set)  # of those, the ones that differ between fresh processes too
    failures: dict[int, str] = field(default_factory=dict)
    side_effects: SideEffects = field(default_factory=SideEffects)
    why_unchecked: str = ""
    runs: list[int] = field(default_factory=list)  # those that were repeated
    same_processor: bool = True


class SpotChecker:
    def __init__(self, study: Study, work: Work, ledger: Ledger, manifest: Manifest) -> None:
        self._study, self._ledger, self._manifest = study, ledger, manifest
        self.work = work
        self.repeater = Repeater(work, study.model.sources, study.limits, typed_ints(study))

    def given_name(self, name: str) -> str:
        """The model's own name for a stored output."""
        return next((given for given, stored in self._ledger.renamed.items() if stored == name), name)

    def was_retyped(self, run: int) -> bool:
        return was_retyped(self._ledger, run)

    def stored(self, run: int) -> Outputs:
        return self._ledger.as_returned(run)

    def is_volatile(self, name: str) -> bool:
        patterns = [self._ledger.renamed.get(own, own) for own in self._study.model.declared.volatile]
        return name in patterns or any(fnmatch.fnmatchcase(name, own) or self._is_part(name, own) for own in patterns)

    def _is_part(self, name: str, nested: str) -> bool:
        return name.startswith(f"{nested}_") and not any(nested in entry.columns for entry in self._ledger.entries)

    def check(
        self,
        runs: Sequence[int],
        budget: Budget,
        pool: Any = None,
        ignoring: Sequence[str] = (),
        may_grow: bool = False,
        with_floats: bool = False,
    ) -> RepeatResult:
        """`pool` is the cluster's, if the runs belong there. With `may_grow`, a new output is no difference.

        `with_floats` gives the `typed_ints` as floats, and does not look for the cause of a difference.
        """
        cost = self._manifest.checks.run_seconds
        if cost and budget.patience and cost > budget.patience:
            return RepeatResult(why_unchecked=f"a run takes about {duration(cost)}")
        load = self._manifest.checks.load_seconds
        if budget.patience and load > max(budget.patience, _LONGEST_LOAD_SECONDS):
            return RepeatResult(why_unchecked=f"loading the model takes about {duration(load)}")
        # Imports and compilation count as part of a process's first run.
        patience = budget.patience and 1.5 * budget.patience
        if pool and (cost or not patience):
            runs = runs[: max(1, int(min(budget.seconds / (cost or 1), len(runs))))]
            repeats = on_cluster(pool, runs, budget.seconds, (patience or math.inf) + _CLUSTER_PATIENCE_SECONDS)
        else:
            repeats, pool = self.repeater.here(runs, budget.seconds, patience, with_floats=with_floats), None
        verdict = RepeatResult(len(repeats.outputs), failures=repeats.failures, side_effects=repeats.side_effects)
        same_processor = set(self._manifest.checks.processors) == {repeats.side_effects.processor}
        verdict.runs, verdict.same_processor = list(repeats.outputs), same_processor
        for run, outputs in repeats.outputs.items():
            stored, outputs = self.stored(run), self._ledger.with_new_names(outputs)
            verdict.outputs |= {name for name in stored if not self.is_volatile(name)}
            for name, difference in differences(run, stored, outputs, same_processor).items():
                if not self.is_volatile(name) and name not in ignoring and (name in stored or not may_grow):
                    verdict.differing.setdefault(name, difference)
        if verdict.differing and not with_floats:
            self._diagnose(verdict, repeats, budget, pool)
        elif not repeats.outputs:
            verdict.why_unchecked = self._why_not(repeats, budget)
        return verdict

    def _diagnose(self, verdict: RepeatResult, repeats: Repeats, budget: Budget, pool: Any) -> None:
        """Once more in yet another process, in the other order, and traced."""
        runs = list(repeats.outputs)[::-1][:RUNS]
        runs += runs[-1:]  # a second time, which shows what a run leaves behind
        patience = budget.patience and 10 * budget.patience
        traced = self.repeater.here(runs, 2 * budget.seconds, patience, traced=True)
        verdict.side_effects.add(traced.side_effects)
        again = on_cluster(pool, runs[:-1], budget.seconds, math.inf) if pool else traced
        for run, outputs in again.outputs.items():
            verdict.unstable |= {
                self._ledger.renamed.get(own, own) for own in differences(run, repeats.outputs[run], outputs)
            }

    def _why_not(self, repeats: Repeats, budget: Budget) -> str:
        if repeats.failures:
            run, message = next(iter(repeats.failures.items()))
            return f"a run failed when it was done again ({self.place(run)}{message.splitlines()[0]})"
        if repeats.too_slow:
            limit = budget.patience or self._study.limits.seconds or 0
            return f"a run in a fresh process takes more than {duration(limit)}"
        return repeats.problem or "no worker was left to do it"

    def place(self, run: int) -> str:
        words = shlex.join(self._ledger.plan.describe(run))
        return f"at {words}: " * bool(words)

    def in_words(self, differing: dict[str, Difference]) -> str:
        name, first = next(iter(differing.items()))
        return f"{causes.listed(differing)} ({self.place(first.run)}{name} was {first.words})"

    def old_runs(self, status: np.ndarray, count: int, since: int = 0, until: float = math.inf) -> list[int]:
        """From all over the shards numbered after `since` and up to `until`, so that every earlier sweep is tried."""
        entries = [entry for entry in self._ledger.entries if since < entry.written <= until]
        entries.sort(key=lambda entry: entry.written)
        pools = [runs[status[runs] == OK] for entry in entries if len(runs := _a_few(entry.runs, count))]
        candidates = list(dict.fromkeys(np.concatenate([np.empty(0, int), *pools]).tolist()))
        return spread(candidates, count)

    def has_identical_replicates(self, status: np.ndarray) -> bool:
        """Whether every output is the same in all the replicates of each point, as far as a spread of points shows."""
        plan = self._ledger.plan
        has_compared = False
        for point in spread(range(plan.points), _POINTS_TO_SCAN):
            start = point * plan.replicates
            wanted = status[start : start + plan.replicates] == OK
            first_run: Outputs = {}
            for _, block in self._ledger.read(start, start + plan.replicates, wanted):
                columns = {
                    name: _with_all_digits(column) for name, column in block.items() if not self.is_volatile(name)
                }
                first_of_block = {name: one_row(column, 0) for name, column in columns.items()}
                first_run = first_run or first_of_block
                if differences(0, first_run, first_of_block) or not all(map(_is_same_in_all_runs, columns.values())):
                    return False
            if first_run and wanted.sum() > 1:
                has_compared = True
        return has_compared


def _with_all_digits(column: Column) -> Column:
    """As text if its values are rounded, since integers that differ may round to the same float."""
    if DIGITS in column.attrs:
        return replace(column, values=column.attrs[DIGITS]["values"])
    return column


def _is_same_in_all_runs(column: Column) -> bool:
    return column.values.tobytes() == column.values[:1].tobytes() * len(column.values)


def typed_ints(study: Study) -> list[str]:
    """Parameters for which `K=50` was typed and the default is a float. The user may not have meant an int."""
    if study.model.is_catalogue or not isinstance(study.request.model, str):
        return []
    return ints_for_floats(study.model, study.plan)


def was_retyped(ledger: Ledger, run: int) -> bool:
    """Whether the run succeeded only on its second try, with numbers of another type."""
    return any(note.kind == RETYPED and run in note.runs for note in ledger.notes)


def _a_few(runs: Any, count: int) -> np.ndarray:
    return as_array(runs)[np.linspace(0, len(runs) - 1, min(count, len(runs))).astype(int)]


def spread(items: Sequence[int], count: int) -> list[int]:
    """The last, the first, and then ever finer between them: any start of the list is spread too."""
    places = np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int))
    order = sorted(range(len(places)), key=lambda own: (own != len(places) - 1, f"{own:032b}"[::-1]))
    return [items[places[own]] for own in order]
