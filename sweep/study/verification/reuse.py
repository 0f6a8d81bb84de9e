"""Before old runs are reused: do they still come out the same?"""

import json
import math
import warnings
from typing import Any

import numpy as np

from sweep.errors import SweepWarning
from sweep.store.files.manifest import Manifest
from sweep.store.runs.ledger import OK, Ledger
from sweep.study.request.validation import Study
from sweep.study.verification import causes
from sweep.study.verification.repeatability import note_outputs, nothing_checked, unrepeatable
from sweep.study.verification.spot_checks import Budget, RepeatResult, SpotChecker

_UPGRADE_BUDGET = Budget(8, 20.0, None)
_MOST_FILES_TO_TRY = 20


def retyped_and_unchecked(ledger: Ledger) -> str:
    return (
        f"runs are reused for which {causes.listed(set(ledger.retyped.values()))} was an int and is now a float, or "
        "the reverse. With spot checks off, nothing shows that the model takes the two alike"
    )


class ReuseCheck:
    def __init__(self, study: Study, checker: SpotChecker, ledger: Ledger, earlier: Manifest, manifest: Manifest):
        self._study, self._checker, self._ledger = study, checker, ledger
        self._checks = manifest.checks
        self._versions = json.loads(earlier.attrs["versions"]), json.loads(manifest.attrs["versions"])

    def changes(self, status: np.ndarray, due: int, asked: bool | int, upgraded: list[str], pool: Any) -> list[str]:
        """What has changed, in words. `upgraded` is the catalogue's code that differs in this release."""
        checks, (then, now) = self._checks, self._versions
        if self._study.model.is_catalogue and asked is True and not upgraded and then.items() <= now.items():
            return []
        budget = Budget.for_sweep(due * (checks.run_seconds or 0) / max(pool.slots if pool else 1, 1), asked)
        budget = _UPGRADE_BUDGET if upgraded and asked is True else budget
        if not (runs := self._checker.old_runs(status, budget.runs, checks.since)):
            return []
        retyped = self._retyped_runs(status)[: max(budget.runs // 2, 1)]
        runs = list(dict.fromkeys(retyped + runs))[: budget.runs]
        # A release may say more in a warning or of how it read a file, or give more outputs, and mean the same.
        ignoring = list(checks.unrepeatable)
        if upgraded:
            ignoring += ["warning", "reading"]
        verdict = self._checker.check(runs, budget, pool, ignoring, may_grow=bool(upgraded))
        if upgraded and not verdict.differing and len(others := self._one_for_each_file(status)) > 1:
            verdict = self._checker.check(others, Budget(len(others), math.inf, None), pool, ignoring, may_grow=True)
        if upgraded and (verdict.failures or not verdict.checked):
            return upgraded
        if not verdict.checked:
            warnings.warn(f"old runs are reused, and {nothing_checked(verdict)}", SweepWarning, stacklevel=1)
        never = self._never_repeatable(verdict)
        if changed := {name: own for name, own in verdict.differing.items() if name not in never}:
            suspects = causes.of_change(verdict.side_effects, then, now)
            if name := self._ledger.retyped.get(next(iter(changed.values())).run):
                suspects = f"{name} was an int for the stored run and is a float now, or the reverse"
            return [f"what the model gives for {self._checker.in_words(changed)}" + f" [{suspects}]" * bool(suspects)]
        if never and self._from_format_1(verdict) and not verdict.unstable:
            checks.findings["unseeded"] = (
                "runs from release 0.1 drew from generators that it did not seed, so those runs cannot be repeated"
            )
            checks.since = checks.format_1_until
        elif never:
            note_outputs(checks, verdict, never)
            checks.findings["unrepeatable"] = unrepeatable(self._study, self._checker, verdict)
        return []

    def _retyped_runs(self, status: np.ndarray) -> list[int]:
        """Runs that were made with 1.0 and are now asked for with 1, or the reverse. To most models it is the same."""
        comparable = [entry for entry in self._ledger.entries if entry.written > self._checks.since]
        runs = [run for run in sorted(self._ledger.retyped) if any(run in entry.runs for entry in comparable)]
        return [run for run in runs if status[run] == OK]

    def _never_repeatable(self, verdict: RepeatResult) -> set[str]:
        if self._from_format_1(verdict):
            return set(verdict.differing)
        may_agree_by_chance = {
            name
            for name, own in verdict.differing.items()
            if own.is_discrete and verdict.side_effects.unseeded and name not in self._checks.repeatable
        }
        return (verdict.unstable & verdict.differing.keys()) | may_agree_by_chance

    def _from_format_1(self, verdict: RepeatResult) -> bool:
        """Whether the runs that differ had no seed then, and get one now."""
        seeded_now = verdict.side_effects.drew or self._study.plan.seed_parameter
        old = [entry for entry in self._ledger.entries if entry.written <= self._checks.format_1_until]
        return bool(seeded_now) and all(
            any(own.run in entry.runs for entry in old) for own in verdict.differing.values()
        )

    def _one_for_each_file(self, status: np.ndarray) -> list[int]:
        """A release that reads a file differently shows it only on that file."""
        plan, runs = self._ledger.plan, []
        done = (status == OK).reshape(plan.points, -1)
        for name, file in plan.files:
            if name in plan.varied:
                using = np.broadcast_to(plan.matching(name, [file]), tuple(map(len, plan.axes))).ravel()
                runs += np.flatnonzero(done & using[:, None])[:1].tolist()
        return list(dict.fromkeys(runs))[:_MOST_FILES_TO_TRY]
