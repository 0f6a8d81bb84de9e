"""What the user is told of old runs that were kept across a change."""

import numpy as np

from sweep.design.plan import Plan
from sweep.introspection.values import label
from sweep.store.files.manifest import Checks
from sweep.study.request.validation import Study
from sweep.study.verification.spot_checks import Budget, SpotChecker

_WAY_ON = "use a new folder (--out), or start again (--overwrite)"


def note_new_parameters(study: Study, earlier: Plan, checks: Checks) -> None:
    """A run from before a parameter existed counts as one at its default, which need not be what the old code did."""
    known = {name.partition(".")[0] for name in earlier.names} | {earlier.seed_parameter}
    for name, default in study.model.defaults.items():
        if name not in known and name in study.plan.names:
            checks.findings[f"new parameter {name}"] = (
                f"runs that were kept from before the model had {name} are filed under its default, "
                f"{name}={label(default)}. If that is not what the old code did, {_WAY_ON}"
            )


def check_kept_runs(checker: SpotChecker, checks: Checks, status: np.ndarray, asked: bool | int) -> None:
    """Repeats some with today's code. The user has chosen to keep them, so a difference is a warning."""
    budget = Budget.for_sweep(0, asked)
    runs = checker.old_runs(status, budget.runs, until=checks.since)
    if not runs:
        return
    verdict = checker.check(runs, budget, may_grow=True)
    changed = {name: difference for name, difference in verdict.differing.items() if name not in verdict.unstable}
    checks.findings.pop("kept unchecked", None)
    if changed:
        checks.findings["kept"] = (
            f"runs that were kept across a change do not come out the same with today's code, which gives another "
            f"value of {checker.in_words(changed)}. To have only today's numbers, {_WAY_ON}"
        )
    elif verdict.failures:
        run, message = next(iter(verdict.failures.items()))
        checks.findings["kept"] = (
            f"a run that was kept across a change fails with today's code ({checker.place(run)}{message})"
        )
    elif not verdict.checked:
        checks.findings["kept unchecked"] = (
            f"the runs that were kept across a change were not repeated with today's code, since "
            f"{verdict.why_unchecked}. Repeat some with verify=3 in Python"
        )
