"""Tells the user about old runs that were kept across a change. They chose to keep them, so all here is a warning."""

from contextlib import suppress

import numpy as np

from sweep.design.plan import Plan
from sweep.introspection.values import label
from sweep.store.files.container import Damaged
from sweep.store.files.manifest import Manifest
from sweep.store.files.plans import read_plan
from sweep.store.runs.ledger import PENDING
from sweep.study.verification.policy import ReusePolicy
from sweep.study.verification.provenance import findings_about_request
from sweep.study.verification.run_choice import stored_runs
from sweep.study.verification.spot_checks import Budget, SpotChecker

_DIFFER = "kept"
_UNCHECKED = "kept unchecked"
_WAY_ON = "make them again (--redo), or use a new folder (--out)"


def review(checker: SpotChecker, earlier: Manifest, status: np.ndarray, policy: ReusePolicy) -> None:
    """Checks kept runs when a change is accepted, and again when another design may bring in others."""
    manifest = checker.manifest
    warnings = manifest.checks.findings
    is_accepted_now = (policy.keep_old or policy.redo) and manifest.checks.since > earlier.checks.since
    if is_accepted_now and manifest.earlier_code:
        with suppress(OSError, Damaged):  # then its runs are not found either
            _note_new_parameters(checker, read_plan(checker.ledger.folder.plan_file(earlier.plan_id)))
    if policy.redo:  # none of this command's runs is kept, and those of the next command are judged anew
        warnings.pop(_DIFFER, None)
        warnings.pop(_UNCHECKED, None)
        return
    if checker.ledger.outdated is not None:
        status = np.where(checker.ledger.outdated, PENDING, status)
    may_show_more = manifest.plan_id != earlier.plan_id or _UNCHECKED in warnings
    is_undecided = bool(manifest.kept_across) and _DIFFER not in warnings and may_show_more
    if policy.verify and (is_accepted_now or is_undecided):
        _repeat_kept_runs(checker, status, Budget.for_sweep(0, policy.verify))


def findings_about_runs(findings: dict[str, str]) -> dict[str, str]:
    """Returns the warnings that stay true of the stored runs, whatever the code becomes."""
    others = {_DIFFER, _UNCHECKED, *findings_about_request(findings)}
    return {kind: text for kind, text in findings.items() if kind not in others}


def _note_new_parameters(checker: SpotChecker, earlier: Plan) -> None:
    """A run from before a parameter existed counts as one at its default, which need not be what the old code did."""
    study = checker.study
    known = {name.partition(".")[0] for name in earlier.names}  # `gear.mesh` is a field of `gear`
    known |= {*earlier.names, earlier.seed_parameter or ""}  # but R's `noise.sd` is a whole name
    for name, default in study.model.defaults.items():
        if name not in known and name in study.plan.names:
            checker.manifest.earlier_code[-1].findings[f"new parameter {name}"] = (
                f"runs that were kept from before the model had {name} are filed under its default, "
                f"{name}={label(default)}. If that is not what the old code did, {_WAY_ON}"
            )


def _repeat_kept_runs(checker: SpotChecker, status: np.ndarray, budget: Budget) -> None:
    checks = checker.manifest.checks
    runs = stored_runs(checker.ledger, status, budget.runs, until=checks.since)
    if not runs:
        return
    result = checker.check(runs, budget, may_add_outputs=True)
    changed = {name: difference for name, difference in result.differing.items() if name not in result.unstable}
    checks.findings.pop(_UNCHECKED, None)
    if changed:
        checks.findings[_DIFFER] = (
            "runs that were kept across a change do not come out the same with today's code, which gives another "
            f"value of {checker.in_words(changed)}. To have only today's numbers, {_WAY_ON}"
        )
    elif result.failures:
        run, message = next(iter(result.failures.items()))
        checks.findings[_DIFFER] = (
            f"a run that was kept across a change fails with today's code ({checker.place(run)}{message})"
        )
    elif not result.runs:
        checks.findings[_UNCHECKED] = (
            "the runs that were kept across a change were not repeated with today's code, since "
            f"{result.why_unchecked}. Repeat some with verify=3 in Python"
        )
