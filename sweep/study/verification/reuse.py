"""Checks that a folder's runs still come out the same, before they are reused."""

import warnings

import numpy as np

from sweep.engine.scheduling.dispatch import Pool
from sweep.errors import SweepWarning
from sweep.store.files.manifest import Manifest
from sweep.store.runs.ledger import OK, Ledger
from sweep.study.verification import causes
from sweep.study.verification.comparison import Difference
from sweep.study.verification.provenance import versions_in
from sweep.study.verification.run_choice import stored_runs, without_repeats
from sweep.study.verification.spot_checks import Budget, RepeatResult, SpotChecker

_UPGRADE_BUDGET = Budget(runs=8, seconds=20.0, patience=None)
_MOST_FILES_TO_TRY = 20
# A release may word these outputs of the catalogue's models differently, and mean the same.
_WORDED_OUTPUTS = ["warning", "reading"]


def warn_of_retyped_runs(ledger: Ledger) -> None:
    """Warns, where spot checks are off, if runs made with 1.0 now stand for 1, or the reverse."""
    if ledger.retyped:
        message = (
            f"runs are reused for which {causes.listed(set(ledger.retyped.values()))} was an int and is now a float, "
            "or the reverse. With spot checks off, nothing shows that the model takes the two alike"
        )
        warnings.warn(message, SweepWarning, stacklevel=1)


class ReuseCheck:
    """Repeats some old runs, to find changes that the fingerprint cannot see or cannot judge."""

    def __init__(
        self,
        checker: SpotChecker,
        earlier: Manifest,
        upgraded_code: list[str],
        verify: bool | int,
        cluster: Pool | None,
    ) -> None:
        """`upgraded_code` is the catalogue's code that differs from that of the release which made the runs."""
        self._checker = checker
        self._upgraded_code = upgraded_code
        self._verify = verify
        self._cluster = cluster
        self._ledger = checker.ledger
        self._checks = checker.manifest.checks
        self._old_versions = versions_in(earlier)
        self._new_versions = versions_in(checker.manifest)
        self.has_judged = False  # whether `changes` had anything to go by
        self.why_unchecked = ""  # if that was because no run could be repeated

    def changes(self, status: np.ndarray, runs_due: int) -> list[str]:
        """Returns what has changed, in words."""
        if self._is_unchanged_catalogue():
            self.has_judged = True
            return []
        budget = self._budget(runs_due)
        runs = self._choose_runs(status, budget.runs)
        if not runs:
            return []
        result = self._repeat(runs, budget, status)
        if self._upgraded_code and (result.failures or not result.runs):
            return self._upgraded_code
        self.has_judged = bool(result.runs) and not result.failures
        if not result.runs:
            self.why_unchecked = result.nothing_checked
        never_repeatable = self._never_repeatable(result)
        changed = {name: difference for name, difference in result.differing.items() if name not in never_repeatable}
        if changed:
            return [self._change_in_words(changed, result)]
        if never_repeatable:
            self._note_never_repeatable(result, never_repeatable)
        return []

    def _is_unchanged_catalogue(self) -> bool:
        """A model of the catalogue has no hidden inputs, so only other versions can change its numbers."""
        has_same_versions = self._old_versions.items() <= self._new_versions.items()
        is_unchanged = has_same_versions and not self._upgraded_code
        return self._checker.study.model.is_catalogue and is_unchanged and self._verify is True

    def _budget(self, runs_due: int) -> Budget:
        if self._upgraded_code and self._verify is True:
            return _UPGRADE_BUDGET
        slots = max(self._cluster.slots, 1) if self._cluster else 1
        sweep_seconds = runs_due * (self._checks.run_seconds or 0) / slots
        return Budget.for_sweep(sweep_seconds, self._verify)

    def _choose_runs(self, status: np.ndarray, count: int) -> list[int]:
        runs = stored_runs(self._ledger, status, count, self._checks.since)
        if not runs:
            return []
        retyped = self._retyped_runs(status)[: max(count // 2, 1)]
        return without_repeats(retyped + runs)[:count]

    def _retyped_runs(self, status: np.ndarray) -> list[int]:
        """Runs that were made with 1.0 and are now asked for with 1, or the reverse. To most models it is the same."""
        comparable = [entry for entry in self._ledger.entries if entry.written > self._checks.since]
        runs = [run for run in sorted(self._ledger.retyped) if any(run in entry.runs for entry in comparable)]
        return [run for run in runs if status[run] == OK]

    def _repeat(self, runs: list[int], budget: Budget, status: np.ndarray) -> RepeatResult:
        check = self._checker.check
        if not self._upgraded_code:
            return check(runs, budget, self._cluster, ignoring=self._checks.unrepeatable)
        ignoring = self._checks.unrepeatable + _WORDED_OUTPUTS
        result = check(runs, budget, self._cluster, ignoring=ignoring, may_add_outputs=True)
        by_file = self._one_run_for_each_file(status)
        if result.differing or len(by_file) <= 1:
            return result
        budget = Budget.whatever_the_cost(len(by_file))
        return check(by_file, budget, self._cluster, ignoring=ignoring, may_add_outputs=True)

    def _one_run_for_each_file(self, status: np.ndarray) -> list[int]:
        """A release that reads a file differently shows it only on that file."""
        plan = self._ledger.plan
        is_finished = (status == OK).reshape(plan.points, -1)
        runs: list[int] = []
        for name, file in plan.files:
            if name in plan.varied:
                uses_file = np.broadcast_to(plan.matching(name, [file]), tuple(map(len, plan.axes))).ravel()
                runs += np.flatnonzero(is_finished & uses_file[:, None])[:1].tolist()
        return without_repeats(runs)[:_MOST_FILES_TO_TRY]

    def _never_repeatable(self, result: RepeatResult) -> set[str]:
        """The differing outputs that would differ without any change."""
        if self._were_unseeded_in_format_1(result):
            return set(result.differing)
        outputs = result.unstable & result.differing.keys()
        if result.side_effects.unseeded:
            # Two fresh processes may agree by chance on a count or a yes-or-no.
            discrete = {name for name, difference in result.differing.items() if difference.is_discrete}
            outputs |= discrete - set(self._checks.repeatable)
        return outputs

    def _were_unseeded_in_format_1(self, result: RepeatResult) -> bool:
        """Whether the runs that differ had no seed when they were made, and get one now."""
        if not (result.side_effects.drew or self._ledger.plan.seed_parameter):
            return False
        entries = [entry for entry in self._ledger.entries if entry.written <= self._checks.format_1_until]
        runs = [difference.run for difference in result.differing.values()]
        return all(any(run in entry.runs for entry in entries) for run in runs)

    def _change_in_words(self, changed: dict[str, Difference], result: RepeatResult) -> str:
        first = next(iter(changed.values()))
        if first.run in self._ledger.retyped:
            parameter = self._ledger.retyped[first.run]
            suspects = f"{parameter} was an int for the stored run and is a float now, or the reverse"
        else:
            suspects = causes.of_change(result.side_effects, self._old_versions, self._new_versions)
        words = f"what the model gives for {self._checker.in_words(changed)}"
        return f"{words} [{suspects}]" if suspects else words

    def _note_never_repeatable(self, result: RepeatResult, outputs: set[str]) -> None:
        if self._were_unseeded_in_format_1(result) and not result.unstable:
            self._checks.findings["unseeded"] = (
                "runs from release 0.1 drew from generators that it did not seed, so those runs cannot be repeated"
            )
            self._checks.since = self._checks.format_1_until
        else:
            self._checker.note_repeatability(result, outputs)
            self._checks.findings["unrepeatable"] = self._checker.unrepeatable_warning(result)
