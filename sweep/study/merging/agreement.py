"""Refuses folders whose runs do not belong together, and makes one manifest of those that do."""

import copy
import json
import uuid
from dataclasses import replace

import numpy as np

from sweep.design.plan import Plan
from sweep.errors import InputError
from sweep.store.files.manifest import PART, Checks, Manifest, Origin
from sweep.store.runs.ledger import OK, Ledger
from sweep.study.merging.sources import Source
from sweep.study.verification.changes import in_words
from sweep.study.verification.comparison import Outputs, differences
from sweep.study.verification.provenance import versions_in
from sweep.study.verification.run_choice import spread

_RUNS_TO_COMPARE = 8  # of each folder
_WAY_ON = "merge only folders of the same code, inputs and seed, or bring one up to date with `sweep run --redo`"


def joint_manifest(sources: list[Source], plan_id: str) -> Manifest:
    """Returns the manifest of a new sweep with all that the folders recorded, except which shard is of which code."""
    first = sources[0].manifest
    manifest = replace(copy.deepcopy(first), sweep_id=uuid.uuid4().hex, plan_id=plan_id, checks=Checks())
    manifest.earlier_code = []
    manifest.redos = []
    manifest.attrs.pop(PART, None)
    for number, source in enumerate(sources):
        if _differences(source.manifest, manifest):
            raise _refusal(source, sources[:number], manifest)
        _add_origin(manifest.origin, source.manifest.origin)
        _add_checks(manifest.checks, source.manifest.checks)
        _add_attributes(manifest, source.manifest)
    _note_versions(manifest, sources)
    _note_unseen_changes(manifest, sources)
    return manifest


def _differences(manifest: Manifest, other: Manifest) -> list[str]:
    """Names what differs. It looks both ways, since only one folder may know that runs draw, or have a parameter."""
    found = manifest.origin.changes_since(other.origin) or other.origin.changes_since(manifest.origin)
    for name, digest in manifest.checks.files_read.items():
        if other.checks.files_read.get(name, digest) != digest:
            found.append(f"{name}, which the model opens by name")
    if _renamed_objects(manifest.origin) != _renamed_objects(other.origin):
        found.append("the release that gave objects among the values their random streams")
    return found


def _renamed_objects(origin: Origin) -> dict[str, str]:
    return {older: current for older, current in origin.older_identities.items() if current not in ("", older)}


def _refusal(source: Source, others: list[Source], joint: Manifest) -> InputError:
    """Names one of the other folders that the source differs from."""
    for other in others:
        found = _differences(source.manifest, other.manifest)
        if found:
            return InputError(f"{source} differs from {other} in {in_words(found)}: {_WAY_ON}")
    found = _differences(source.manifest, joint)
    return InputError(f"{source} differs from the others in {in_words(found)}: {_WAY_ON}")


def _add_origin(joint: Origin, origin: Origin) -> None:
    joint.fingerprint = origin.fingerprint | joint.fingerprint
    for parameter, checksums in origin.files.items():
        joint.files[parameter] = checksums | joint.files.get(parameter, {})
    joint.objects = origin.objects | joint.objects
    joint.older_identities = origin.older_identities | joint.older_identities
    joint.written = sorted({*joint.written, *origin.written})
    joint.draws |= origin.draws


def _add_checks(joint: Checks, checks: Checks) -> None:
    joint.findings = checks.findings | joint.findings
    joint.files_read = checks.files_read | joint.files_read
    joint.unrepeatable = sorted({*joint.unrepeatable, *checks.unrepeatable})
    joint.repeatable = sorted({*joint.repeatable, *checks.repeatable} - {*joint.unrepeatable})
    joint.processors = sorted({*joint.processors, *checks.processors})
    joint.run_seconds = joint.run_seconds or checks.run_seconds
    joint.load_seconds = joint.load_seconds or checks.load_seconds
    if joint.repeatable or joint.unrepeatable:
        joint.findings.pop("unchecked", None)


def _add_attributes(joint: Manifest, manifest: Manifest) -> None:
    joint.kept_across = list(dict.fromkeys(joint.kept_across + manifest.kept_across))
    for name in ("seed", "common_random_numbers"):  # which a folder has only once a run has drawn
        if name in manifest.attrs:
            joint.attrs.setdefault(name, manifest.attrs[name])


def _note_versions(joint: Manifest, sources: list[Source]) -> None:
    """Other versions of libraries are no change, as in one folder. But here no run is repeated to show it."""
    main = versions_in(joint)
    others = []
    for source in sources:
        versions = versions_in(source.manifest)
        recorded = json.loads(source.manifest.attrs.get("earlier_versions", "[]"))
        differing = [f"{name} {version}" for name, version in versions.items() if main.get(name, version) != version]
        if differing:
            recorded.append(versions)
            joint.checks.findings["merged versions"] = (
                f"runs were merged that were made under other versions, such as {', '.join(differing)} in {source}: "
                "`sweep verify` shows whether they come out the same"
            )
        for versions in recorded:
            if versions not in others:
                others.append(versions)
    if others:
        joint.attrs["earlier_versions"] = json.dumps(others)


def _note_unseen_changes(joint: Manifest, sources: list[Source]) -> None:
    """Warns if only some folders went through a change that left the fingerprint as it was, such as of a library."""
    changed = []
    unchanged = []
    for source in sources:
        earlier_code = source.manifest.earlier_code
        if earlier_code and earlier_code[-1].fingerprint == source.manifest.attrs["model_fingerprint"]:
            changed.append(source)
        elif not earlier_code:
            unchanged.append(source)
    if changed and unchanged:
        joint.checks.findings["merged change"] = (
            f"{changed[0]} records a change to {in_words(changed[0].manifest.earlier_code[-1].changes)}, and "
            f"{unchanged[0]} does not. The fingerprint cannot tell whether its runs are from before that: "
            "`sweep verify` can"
        )


def compare_shared_runs(sources: list[Source], plan: Plan, joint: Manifest) -> None:
    """Compares some runs that two folders both have, which shows a difference that no fingerprint sees.

    It is refused in an output that spot checks have found repeatable. If none was ever checked, it is a warning.
    """
    holders = np.full(plan.size, -1, np.int32)  # the first source that has each run
    for number, source in enumerate(sources):
        ledger, is_finished = _finished_by_newest_code(source, plan, joint.plan_id)
        shared = spread(np.flatnonzero(is_finished & (holders >= 0)), _RUNS_TO_COMPARE)  # type: ignore[arg-type]
        for holder in np.unique(holders[shared]):
            other_ledger, _ = _finished_by_newest_code(sources[holder], plan, joint.plan_id)
            for run in shared:
                if holders[run] == holder:
                    outputs = other_ledger.as_returned(run), ledger.as_returned(run)
                    _judge(int(run), *outputs, f"{source} differs from {sources[holder]}", plan, joint.checks)
        holders[is_finished & (holders < 0)] = number


def _finished_by_newest_code(source: Source, plan: Plan, plan_id: str) -> tuple[Ledger, np.ndarray]:
    ledger = Ledger(source.folder, replace(source.manifest, plan_id=plan_id), plan)
    ledger.warns_of_damage = False  # copying the shards does
    is_finished = ledger.refresh() == OK
    if ledger.newest_shard is not None:
        is_finished &= ledger.newest_shard > source.manifest.checks.since
    elif source.manifest.checks.since:  # an earlier release accepted a change
        is_finished[:] = False
    return ledger, is_finished


def _judge(run: int, first: Outputs, second: Outputs, subject: str, plan: Plan, checks: Checks) -> None:
    was_checked = checks.repeatable or checks.unrepeatable
    for name, difference in differences(run, first, second, len(checks.processors) == 1).items():
        where = " ".join(plan.describe(run)) or "the one point"
        words = f"{subject} in what the model gives for {name} (at {where}: {difference.words})"
        if name in checks.repeatable:
            raise InputError(f"{words}: `sweep verify` on each shows which one today's code and libraries agree with")
        if not was_checked:
            checks.findings.setdefault("merged difference", f"{words}. Of such runs, the later folder's are kept")
