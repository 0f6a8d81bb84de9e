"""What a sweep's own runs show about its model: which outputs repeat, and what it reads that nothing else watches."""

import os
import statistics
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from sweep.engine.outcome import Outcome, SideEffects
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.fingerprint.parts import without_layout
from sweep.introspection.fingerprint.sources import Source
from sweep.introspection.values.datafiles import checksum
from sweep.store.files.manifest import Checks
from sweep.store.runs.ledger import OK
from sweep.study.request.validation import Study
from sweep.study.verification import causes
from sweep.study.verification.plain import check as plain_check
from sweep.study.verification.spot_checks import Budget, RepeatResult, SpotChecker, spread, typed_ints

_LARGEST_WATCHED_FILE = 10**8
_MOST_PROCESSES = 50


class RunObservations:
    """Gathers, as outcomes arrive, what the checks at the end need."""

    def __init__(self) -> None:
        self.started = time.time()
        self.side_effects = SideEffects()
        self.processes: dict[str, SideEffects] = {}
        self.processors: set[str] = set()
        self.most_slots = 0
        self.load_seconds = 0.0  # the least seen
        self.last_runs: deque[int] = deque(maxlen=10_000)  # of each batch, which have the most history behind them
        self._run_seconds: deque[float] = deque(maxlen=1000)

    def observe(self, outcomes: list[Outcome], slots: int) -> None:
        self.most_slots = max(self.most_slots, slots)
        for outcome in outcomes:
            if outcome.succeeded:
                self.load_seconds = min(self.load_seconds or outcome.load_seconds, outcome.load_seconds)
                self.last_runs += [int(block.runs[-1]) for block in outcome.blocks[-4:]]
                self._run_seconds.append(outcome.seconds / (outcome.succeeded + outcome.failed))
            if side_effects := outcome.side_effects:
                self.side_effects.add(side_effects)
                self.processors.add(side_effects.processor)
                if side_effects.process in self.processes or len(self.processes) < _MOST_PROCESSES:
                    self.processes[side_effects.process] = side_effects

    @property
    def run_seconds(self) -> float | None:
        return statistics.median_low(self._run_seconds) if self._run_seconds else None


def check_new_runs(
    study: Study,
    checker: SpotChecker,
    checks: Checks,
    observations: RunObservations,
    status: np.ndarray,
    asked: bool | int,
    pool: Any,
    ran_here: bool,
) -> None:
    """Puts what it finds in `checks`. A finding stays for as long as the runs that it is about."""
    findings, budget = checks.findings, Budget.for_sweep(time.time() - observations.started, asked)
    if observations.most_slots > 1 and (race := causes.of_race(observations.processes.values())):
        findings["race"] = race
    runs = [run for run in observations.last_runs if status[run] == OK]
    if not runs:
        return
    chosen = list(
        dict.fromkeys(
            spread(runs, budget.runs) + checker.old_runs(status, budget.runs, checks.since) * (asked is not True)
        )
    )
    verdict = _repeat(study, checker, chosen[: budget.runs], budget, pool, findings)
    observations.side_effects.add(verdict.side_effects)
    if verdict.checked:
        findings.pop("unchecked", None)
    elif not checks.repeatable and not checks.unrepeatable:
        findings["unchecked"] = " ".join([nothing_checked(verdict), *causes.lasting_state(observations.side_effects)])
    note_outputs(checks, verdict, set(verdict.differing))
    if verdict.differing:
        verdict.side_effects.add(observations.side_effects)
        findings["unrepeatable"] = unrepeatable(study, checker, verdict)
    elif verdict.checked and verdict.failures:
        run, message = next(iter(verdict.failures.items()))
        findings["unreliable"] = f"a run that was ok failed when it was done again: {checker.place(run)}{message}"
    plain_runs = [run for run in verdict.runs if not checker.was_retyped(run)]
    if plain_runs and plain_check.can_be_called(study, observations.side_effects, ran_here):
        found = plain_check.finding(study, checker, plain_runs, verdict, budget)
        if found:
            findings["plain call"] = found
    findings.pop("identical", None)
    if study.plan.replicates > 1 and checker.has_identical_replicates(status):
        advice = study.model.external.how_to_seed if study.model.external else "give it the run's `seed` or `rng`"
        findings["identical"] = (
            "the replicates of each point are all identical, so they show no variation. If the model is random, it "
            f"has a seed of its own: {advice}"
        )


def _repeat(
    study: Study, checker: SpotChecker, runs: list[int], budget: Budget, pool: Any, findings: dict[str, str]
) -> RepeatResult:
    """Where ints were typed for floats, runs are first repeated with floats: if they agree, that shows both at once."""
    names = typed_ints(study)
    if pool or not names:
        return checker.check(runs, budget, pool)
    with_floats = checker.check(runs, budget, with_floats=True)
    if not with_floats.differing and not with_floats.failures:
        return with_floats
    verdict = checker.check(runs, budget)
    by_type = {
        name: difference
        for name, difference in with_floats.differing.items()
        if difference.run in verdict.runs and name not in verdict.differing
    }
    if by_type:
        findings["number type"] = (
            f"{causes.listed(names)} was passed as an int, as it was given, though its default is a float. A float "
            f"gives another value of {checker.in_words(by_type)}. Annotate it as float, or as `int | float` if an int "
            "is meant"
        )
    return verdict


def note_outputs(checks: Checks, verdict: RepeatResult, unrepeatable: set[str]) -> None:
    checks.unrepeatable = sorted({*checks.unrepeatable, *unrepeatable})
    checks.repeatable = sorted({*checks.repeatable, *verdict.outputs} - set(checks.unrepeatable))


def nothing_checked(verdict: RepeatResult) -> str:
    return (
        f"nothing was checked by repeating runs, since {verdict.why_unchecked}. "
        "`sweep verify DIR` does it on request, and so does `verify=3` in Python."
    )


def unrepeatable(study: Study, checker: SpotChecker, verdict: RepeatResult) -> str:
    volatile = study.model.external.how_to_add_volatile if study.model.external else "@sweep.model(volatile=[...])"
    return " ".join(
        [
            f"runs are not repeatable: a fresh process gave another value of {checker.in_words(verdict.differing)}.",
            *causes.of_unrepeatable(verdict.side_effects, study),
            f"An output that need not repeat, such as a timing, belongs in {volatile}.",
        ]
    )


def note_files_read(study: Study, checks: Checks, observations: RunObservations) -> None:
    """Files that the model was seen to open by name. One that changed during the sweep is the runs' own."""
    watched = {str(path) for file in (*study.files, *(own for _, own in study.plan.files)) for path in file.contents}
    for path in sorted(observations.side_effects.read - observations.side_effects.written - watched):
        with suppress(OSError):
            stat = os.stat(path)
            if stat.st_mtime < observations.started and stat.st_size <= _LARGEST_WATCHED_FILE and os.path.isfile(path):
                checks.files_read[causes.short(path)] = _digest_of(Path(path))
    for path in observations.side_effects.written:
        checks.files_read.pop(causes.short(path), None)


def changed_files(checks: Checks) -> list[str]:
    changed = []
    for name, known in checks.files_read.items():
        with suppress(OSError):  # gone, or the sweep was started from another folder
            if _digest_of(Path(name)) != known:
                changed.append(name)
    return changed


def _digest_of(path: Path) -> str:
    return digest(without_layout(Source(str(path), path.read_bytes()))) if path.suffix == ".py" else checksum(path)
