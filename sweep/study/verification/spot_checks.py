"""Repeats stored runs in a fresh process and compares them, since no fingerprint can see everything."""

import fnmatch
import math
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from sweep.engine.outcome import SideEffects
from sweep.engine.scheduling.dispatch import Pool
from sweep.engine.work import Work
from sweep.store.files.manifest import Manifest
from sweep.store.runs.ledger import Ledger
from sweep.study.progress import duration
from sweep.study.request.number_types import ints_for_floats
from sweep.study.request.validation import Study
from sweep.study.verification import causes
from sweep.study.verification.comparison import Difference, differences
from sweep.study.verification.repeats import TRACING_SLOWDOWN, Repeater, Repeats, on_cluster

RUNS = 8
SHARE = 0.02  # of a sweep's time
DEAREST_RUN_SECONDS = 2.0
_SECONDS = 0.7  # of runs in a short sweep; starting the process takes about as long
_LONGEST_LOAD_SECONDS = 10  # a scientific library alone takes a few on a busy machine
_CLUSTER_PATIENCE_SECONDS = 60
_FIRST_RUN_SLOWDOWN = 1.5  # imports and compilation count as part of a process's first run


@dataclass(frozen=True)
class Budget:
    """How much one spot check may cost."""

    runs: int
    seconds: float  # for all runs but the first
    patience: float | None  # a run is given up after so many seconds

    @classmethod
    def for_sweep(cls, sweep_seconds: float, verify: bool | int) -> "Budget":
        """`verify` is True for the usual few runs, or else a number of runs to repeat whatever they cost."""
        if verify is not True:
            return cls.whatever_the_cost(int(verify))
        allowed = SHARE * sweep_seconds
        return cls(RUNS, max(_SECONDS, allowed / 2), max(DEAREST_RUN_SECONDS, allowed))

    @classmethod
    def whatever_the_cost(cls, runs: int) -> "Budget":
        return cls(runs, math.inf, None)

    def patience_times(self, factor: float) -> float | None:
        return None if self.patience is None else factor * self.patience


@dataclass
class RepeatResult:
    """What repeating some runs showed."""

    runs: list[int] = field(default_factory=list)  # those that were repeated to their end
    outputs: set[str] = field(default_factory=set)  # those that were compared
    differing: dict[str, Difference] = field(default_factory=dict)  # from the stored value, by output
    unstable: set[str] = field(default_factory=set)  # outputs that differ between fresh processes too
    failures: dict[int, str] = field(default_factory=dict)  # the message of each run that failed this time
    side_effects: SideEffects = field(default_factory=SideEffects)
    same_processor: bool = True  # as made the stored runs
    why_unchecked: str = ""

    @property
    def nothing_checked(self) -> str:
        """The warning for when no run could be repeated."""
        return (
            f"nothing was checked by repeating runs, since {self.why_unchecked}. "
            "`sweep verify DIR` does it on request, and so does `verify=3` in Python."
        )


class SpotChecker:
    """Repeats runs of one study, and puts what it finds into words."""

    def __init__(self, study: Study, work: Work, ledger: Ledger, manifest: Manifest) -> None:
        self.study = study
        self.work = work
        self.ledger = ledger
        self.manifest = manifest
        # Where `K=50` was typed and the default is a float, the user may not have meant an int.
        self.typed_ints: list[str] = []
        if isinstance(study.request.model, str) and not study.model.is_catalogue:
            self.typed_ints = ints_for_floats(study.model, study.plan)
        self.repeater = Repeater(work, study.model.sources, study.limits, self.typed_ints)

    def check(
        self,
        runs: Sequence[int],
        budget: Budget,
        cluster: Pool | None = None,
        *,
        ignoring: Collection[str] = (),
        may_add_outputs: bool = False,
        with_floats: bool = False,
    ) -> RepeatResult:
        """Repeats as many of the runs as the budget allows, and looks for the cause of any difference.

        `with_floats` gives the `typed_ints` as floats. A difference is then expected, and its cause is not sought.
        """
        if why_too_dear := self._why_too_dear(budget):
            return RepeatResult(why_unchecked=why_too_dear)
        if budget.patience and not self.manifest.checks.run_seconds:
            cluster = None  # a run of unknown length can be stopped only here
        if cluster:
            repeats = self._repeat_on_cluster(cluster, runs, budget)
        else:
            patience = budget.patience_times(_FIRST_RUN_SLOWDOWN)
            repeats = self.repeater.here(runs, budget.seconds, patience, with_floats=with_floats)
        result = self._compare(repeats, ignoring, may_add_outputs)
        if result.differing and not with_floats:
            self._diagnose(result, repeats, budget, cluster)
        if not result.runs:
            result.why_unchecked = self._why_none_was_repeated(repeats, budget)
        return result

    def _why_too_dear(self, budget: Budget) -> str:
        checks = self.manifest.checks
        if not budget.patience:
            return ""
        if checks.run_seconds and checks.run_seconds > budget.patience:
            return f"a run takes about {duration(checks.run_seconds)}"
        if checks.load_seconds > max(budget.patience, _LONGEST_LOAD_SECONDS):
            return f"loading the model takes about {duration(checks.load_seconds)}"
        return ""

    def _repeat_on_cluster(self, cluster: Pool, runs: Sequence[int], budget: Budget) -> Repeats:
        affordable = budget.seconds / (self.manifest.checks.run_seconds or 1)
        count = max(1, int(min(affordable, len(runs))))
        patience = (budget.patience_times(_FIRST_RUN_SLOWDOWN) or math.inf) + _CLUSTER_PATIENCE_SECONDS
        return on_cluster(cluster, runs[:count], budget.seconds, patience)

    def _compare(self, repeats: Repeats, ignoring: Collection[str], may_add_outputs: bool) -> RepeatResult:
        result = RepeatResult(list(repeats.outputs), failures=repeats.failures, side_effects=repeats.side_effects)
        result.same_processor = set(self.manifest.checks.processors) == {repeats.side_effects.processor}
        for run, outputs in repeats.outputs.items():
            stored = self.ledger.as_returned(run)
            repeated = self.ledger.with_new_names(outputs)
            result.outputs |= {name for name in stored if not self.is_volatile(name)}
            for name, difference in differences(run, stored, repeated, result.same_processor).items():
                is_allowed_addition = may_add_outputs and name not in stored
                if not (is_allowed_addition or name in ignoring or self.is_volatile(name)):
                    result.differing.setdefault(name, difference)
        return result

    def _diagnose(self, result: RepeatResult, repeats: Repeats, budget: Budget, cluster: Pool | None) -> None:
        """Repeats the runs in yet another process, in the other order and traced, to tell chance from change."""
        runs = list(repeats.outputs)[::-1][:RUNS]
        last_twice = [*runs, runs[-1]]  # which shows what a run leaves behind
        patience = budget.patience_times(TRACING_SLOWDOWN)
        traced = self.repeater.here(last_twice, 2 * budget.seconds, patience, traced=True)
        result.side_effects.add(traced.side_effects)
        again = on_cluster(cluster, runs, budget.seconds, math.inf) if cluster else traced
        for run, outputs in again.outputs.items():
            unstable = differences(run, repeats.outputs[run], outputs)
            result.unstable |= {self._stored_name(name) for name in unstable}

    def _why_none_was_repeated(self, repeats: Repeats, budget: Budget) -> str:
        if repeats.failures:
            run, message = next(iter(repeats.failures.items()))
            return f"a run failed when it was done again ({self.place(run)}{message.splitlines()[0]})"
        if repeats.too_slow:
            limit = budget.patience or self.study.limits.seconds or 0
            return f"a run in a fresh process takes more than {duration(limit)}"
        return repeats.problem or "no worker was left to do it"

    def is_volatile(self, name: str) -> bool:
        """Whether the model declares that this output, or the nested one that it is part of, need not repeat."""
        for pattern in map(self._stored_name, self.study.model.declared.volatile):
            if name == pattern or fnmatch.fnmatchcase(name, pattern):
                return True
            if name.startswith(f"{pattern}_") and not any(pattern in entry.columns for entry in self.ledger.entries):
                return True
        return False

    def _stored_name(self, name: str) -> str:
        return self.ledger.renamed.get(name, name)

    def place(self, run: int) -> str:
        """Words such as "at r=0.1 replicate=7: ", to start a statement about the run."""
        words = shlex.join(self.ledger.plan.describe(run))
        return f"at {words}: " if words else ""

    def in_words(self, differing: dict[str, Difference]) -> str:
        """Names the outputs, and shows the first difference."""
        name, first = next(iter(differing.items()))
        return f"{causes.listed(differing)} ({self.place(first.run)}{name} was {first.words})"

    def unrepeatable_warning(self, result: RepeatResult) -> str:
        """Says which outputs do not repeat, and why as far as that is known."""
        external = self.study.model.external
        volatile = external.how_to_add_volatile if external else "@sweep.model(volatile=[...])"
        sentences = [
            f"runs are not repeatable: a fresh process gave another value of {self.in_words(result.differing)}.",
            *causes.of_unrepeatable(result.side_effects, self.study),
            f"An output that need not repeat, such as a timing, belongs in {volatile}.",
        ]
        return " ".join(sentences)

    def note_repeatability(self, result: RepeatResult, unrepeatable: Collection[str]) -> None:
        """Records which outputs repeat, so that later sweeps can tell a change from chance."""
        checks = self.manifest.checks
        checks.unrepeatable = sorted({*checks.unrepeatable, *unrepeatable})
        checks.repeatable = sorted({*checks.repeatable, *result.outputs} - set(checks.unrepeatable))
