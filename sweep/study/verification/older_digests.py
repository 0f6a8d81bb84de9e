"""Recognises a model and its arguments in a folder whose digests were made by the older method.

That method counted an object's caches, and saw only so deep. For most values the two give the same digest. For the
others, the older one is worked out again here, so that the folder's runs and their random streams are kept.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.introspection.fingerprint.contents import AS_RELEASED, Tangled
from sweep.introspection.fingerprint.parts import code_of_value
from sweep.introspection.signature.objects import digest_as_released
from sweep.introspection.values import ObjectValue, items_in, map_items
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import OLDER_DIGESTS, Manifest, Origin
from sweep.store.files.plans import read_plan
from sweep.study.request.validation import Study


def confirmed_changes(changes: list[str], study: Study, origin: Origin, earlier: Origin) -> list[str]:
    """Returns those of the changes since `earlier` that the method which made its digests sees too."""
    if not changes or earlier.digest_method != OLDER_DIGESTS:
        return changes
    model = study.model
    try:
        parts = model.current_fingerprint(AS_RELEASED)
        objects = {value.label: code_of_value(value.value, model.home, AS_RELEASED) for _, value in study.plan.objects}
    except Tangled:  # that method could not have finished, so it saw another model
        return changes
    seen = replace(origin, fingerprint=parts, objects=origin.objects | objects).changes_since(earlier)
    return [change for change in changes if change in seen]


def with_stored_identities(study: Study, folder: Folder, earlier: Manifest | None) -> Study:
    """Returns the study with each object among its values under the digest and label that the folder has for it."""
    if earlier is None:
        return study
    is_older = earlier.origin.digest_method == OLDER_DIGESTS
    if not is_older and not earlier.origin.older_identities:
        return study
    stored = {value.digest: value for plan in _stored_plans(folder) for value in _objects(plan)}
    # Each older digest, with today's digest of the same value; "" until that value has been seen.
    matches = dict.fromkeys(stored, "") if is_older else dict(earlier.origin.older_identities)
    older_by_current = {current: older for older, current in matches.items() if current}
    renamed = {}
    for value in _objects(study.plan):
        older = older_by_current.get(value.digest) or _older_digest(value, matches)
        if older is None or older not in stored:
            continue
        matches[older] = value.digest
        older_by_current[value.digest] = older
        if older != value.digest:
            renamed[value.digest] = replace(value, label=stored[older].label, digest=older)
    plan = _with_objects(study.plan, renamed) if renamed else study.plan
    return replace(study, plan=plan, older_identities=matches)


def _older_digest(value: ObjectValue, matches: dict[str, str]) -> str | None:
    """An older digest is matched once, since two values that differ only deep down would share it."""
    if value.digest in matches:
        return value.digest
    if all(matches.values()):
        return None
    released = digest_as_released(value.value)
    return released if released and matches.get(released) == "" else None


def _stored_plans(folder: Folder) -> Iterator[Plan]:
    for path in sorted(folder.shards.glob("*.plan")):
        with suppress(OSError, container.Damaged):
            yield read_plan(path)


def _objects(plan: Plan) -> list[ObjectValue]:
    defaults = [item for item in items_in(dict(plan.defaults)) if isinstance(item, ObjectValue)]
    return [value for _, value in plan.objects] + defaults


def _with_objects(plan: Plan, renamed: dict[str, ObjectValue]) -> Plan:
    def rename(value: Any) -> Any:
        return map_items(value, lambda item: renamed.get(item.digest, item) if isinstance(item, ObjectValue) else item)

    def rename_column(values: np.ndarray) -> np.ndarray:
        return np.fromiter(map(rename, values), object, len(values)) if values.dtype == object else values

    axes = tuple(
        replace(axis, columns={name: rename_column(values) for name, values in axis.columns.items()})
        for axis in plan.axes
    )
    return replace(
        plan,
        axes=axes,
        fixed=rename(dict(plan.fixed)),
        defaults=rename(dict(plan.defaults)),
        exclude=rename(list(plan.exclude)),
    )
