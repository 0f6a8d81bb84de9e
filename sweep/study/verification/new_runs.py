"""Checks the runs that a sweep has just made. Whatever is wrong with them is a warning, since they are stored."""

import time
from dataclasses import replace

import numpy as np

from sweep.engine.outcome import DIGITS, Column
from sweep.engine.scheduling.dispatch import Pool
from sweep.store.runs.ledger import OK
from sweep.study.verification import causes
from sweep.study.verification.comparison import Outputs, differences
from sweep.study.verification.observations import RunObservations
from sweep.study.verification.plain import check as plain_check
from sweep.study.verification.repeats import one_row
from sweep.study.verification.run_choice import spread, stored_runs, without_repeats
from sweep.study.verification.spot_checks import Budget, RepeatResult, SpotChecker

_POINTS_TO_SCAN = 50  # for identical replicates


class NewRunCheck:
    """Runs each check of new runs, and stores its warning, under the name of its kind, in `manifest.checks.findings`.

    A warning stays there for as long as the runs that it is about.
    """

    def __init__(
        self, checker: SpotChecker, observations: RunObservations, verify: bool | int, cluster: Pool | None
    ) -> None:
        self._checker = checker
        self._observations = observations
        self._verify = verify
        self._cluster = cluster
        self._checks = checker.manifest.checks
        self._warnings = self._checks.findings
        self._budget = Budget.for_sweep(time.time() - observations.started, verify)

    def carry_out(self, status: np.ndarray, ran_here: bool) -> None:
        """Runs all the checks in turn. `ran_here` says that the runs were made in the caller's process."""
        self._look_for_shared_files()
        runs = self._choose_runs(status)
        if not runs:
            return
        result = self._repeat(runs)
        self._record_repeatability(result)
        self._compare_with_plain_call(result, ran_here)
        self._look_for_identical_replicates(status)

    def _look_for_shared_files(self) -> None:
        if self._observations.most_slots > 1:
            race = causes.of_race(self._observations.by_process.values())
            if race:
                self._warnings["race"] = race

    def _choose_runs(self, status: np.ndarray) -> list[int]:
        finished = [run for run in self._observations.last_runs if status[run] == OK]
        if not finished:
            return []
        count = self._budget.runs
        runs = spread(finished, count)
        if self._verify is not True:  # the user asked for a number, which the new runs may not reach
            runs += stored_runs(self._checker.ledger, status, count, self._checks.since)
        return without_repeats(runs)[:count]

    def _repeat(self, runs: list[int]) -> RepeatResult:
        """Repeats the runs, and warns if it matters that an int was given for a parameter whose default is a float.

        Such ints are first repeated as floats. If that gives the stored outputs, the runs are repeatable and the type
        does not matter, so a second repeat is saved.
        """
        checker = self._checker
        if self._cluster or not checker.typed_ints:
            return checker.check(runs, self._budget, self._cluster)
        with_floats = checker.check(runs, self._budget, with_floats=True)
        if not with_floats.differing and not with_floats.failures:
            return with_floats
        as_given = checker.check(runs, self._budget)
        changed_by_type = {
            name: difference
            for name, difference in with_floats.differing.items()
            if difference.run in as_given.runs and name not in as_given.differing
        }
        if changed_by_type:
            self._warnings["number type"] = (
                f"{causes.listed(checker.typed_ints)} was passed as an int, as it was given, though its default is a "
                f"float. A float gives another value of {checker.in_words(changed_by_type)}. Annotate it as float, or "
                "as `int | float` if an int is meant"
            )
        return as_given

    def _record_repeatability(self, result: RepeatResult) -> None:
        seen_in_sweep = self._observations.side_effects
        seen_in_sweep.add(result.side_effects)
        was_ever_checked = self._checks.repeatable or self._checks.unrepeatable
        if result.runs:
            self._warnings.pop("unchecked", None)
        elif not was_ever_checked:
            self._warnings["unchecked"] = " ".join([result.nothing_checked, *causes.lasting_state(seen_in_sweep)])
        self._checker.note_repeatability(result, result.differing)
        if result.differing:
            result.side_effects.add(seen_in_sweep)
            self._warnings["unrepeatable"] = self._checker.unrepeatable_warning(result)
        elif result.runs and result.failures:
            run, message = next(iter(result.failures.items()))
            place = self._checker.place(run)
            self._warnings["unreliable"] = f"a run that was ok failed when it was done again: {place}{message}"

    def _compare_with_plain_call(self, result: RepeatResult, ran_here: bool) -> None:
        if plain_check.can_be_called(self._checker.study, self._observations.side_effects, ran_here):
            warning = plain_check.compare(self._checker, result, self._budget)
            if warning:
                self._warnings["plain call"] = warning

    def _look_for_identical_replicates(self, status: np.ndarray) -> None:
        study = self._checker.study
        self._warnings.pop("identical", None)
        if study.plan.replicates > 1 and self._has_identical_replicates(status):
            external = study.model.external
            advice = external.how_to_seed if external else "give it the run's `seed` or `rng`"
            self._warnings["identical"] = (
                "the replicates of each point are all identical, so they show no variation. If the model is random, "
                f"it has a seed of its own: {advice}"
            )

    def _has_identical_replicates(self, status: np.ndarray) -> bool:
        """Whether every output is the same in all the replicates of each point, as far as a spread of points shows."""
        ledger = self._checker.ledger
        replicates = ledger.plan.replicates
        has_compared = False
        for point in spread(range(ledger.plan.points), _POINTS_TO_SCAN):
            start = point * replicates
            is_finished = status[start : start + replicates] == OK
            first_run: Outputs = {}
            for _, block in ledger.read(start, start + replicates, is_finished):
                columns = self._comparable(block)
                first_of_block = {name: one_row(column, 0) for name, column in columns.items()}
                first_run = first_run or first_of_block
                if differences(0, first_run, first_of_block) or not all(map(_is_same_in_all_runs, columns.values())):
                    return False
            if first_run and is_finished.sum() > 1:
                has_compared = True
        return has_compared

    def _comparable(self, block: Outputs) -> dict[str, Column]:
        return {name: _with_all_digits(column) for name, column in block.items() if not self._checker.is_volatile(name)}


def _with_all_digits(column: Column) -> Column:
    """Returns a column of rounded integers as their exact text, since two of them may round to the same float."""
    if DIGITS in column.attrs:
        return replace(column, values=column.attrs[DIGITS]["values"])
    return column


def _is_same_in_all_runs(column: Column) -> bool:
    return column.values.tobytes() == column.values[:1].tobytes() * len(column.values)
