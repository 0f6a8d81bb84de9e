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
from sweep.introspection.fingerprint.parts import code_of_value, fingerprint
from sweep.introspection.signature.objects import digest_as_released
from sweep.introspection.values import ObjectValue, items_in, map_items
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import OLDER_DIGESTS, Manifest, Origin
from sweep.store.files.plans import read_plan
from sweep.study.request.validation import Study


def confirmed_changes(changes: list[str], study: Study, origin: Origin, earlier: Origin) -> list[str]:
    """Those of the changes since `earlier` that the method which made its digests sees too."""
    if not changes or earlier.digest_method != OLDER_DIGESTS:
        return changes
    model = study.model
    try:
        parts, _ = fingerprint(model.function, model.sources, model.home, AS_RELEASED)
        objects = {held.label: code_of_value(held.value, model.home, AS_RELEASED) for _, held in study.plan.objects}
    except Tangled:  # that method could not have finished, so it saw another model
        return changes
    seen = replace(origin, fingerprint=parts, objects=origin.objects | objects).changes_since(earlier)
    return [change for change in changes if change in seen]


def with_stored_identities(study: Study, folder: Folder, earlier: Manifest | None) -> Study:
    """The study, with each object among its values under the digest and label that the folder has for it."""
    if earlier is None:
        return study
    is_older = earlier.origin.digest_method == OLDER_DIGESTS
    if not is_older and not earlier.origin.older_identities:
        return study
    stored = {held.digest: held for plan in _stored_plans(folder) for held in _objects(plan)}
    matches = dict.fromkeys(stored, "") if is_older else dict(earlier.origin.older_identities)
    matched = {current: older for older, current in matches.items() if current}
    renamed = {}
    for held in _objects(study.plan):
        older = matched.get(held.digest) or _older_digest(held, matches)
        if older in stored:
            matches[older], matched[held.digest] = held.digest, older
            if older != held.digest:
                renamed[held.digest] = replace(held, label=stored[older].label, digest=older)
    plan = _with_objects(study.plan, renamed) if renamed else study.plan
    return replace(study, plan=plan, older_identities=matches)


def _older_digest(held: ObjectValue, matches: dict[str, str]) -> str | None:
    """An older digest is matched once, since two values that differ only deep down would share it."""
    if held.digest in matches:
        return held.digest
    if all(matches.values()):
        return None
    released = digest_as_released(held.value)
    return released if released and matches.get(released) == "" else None


def _stored_plans(folder: Folder) -> Iterator[Plan]:
    for path in sorted(folder.shards.glob("*.plan")):
        with suppress(OSError, container.Damaged):
            yield read_plan(path)


def _objects(plan: Plan) -> list[ObjectValue]:
    defaults = [item for item in items_in(dict(plan.defaults)) if isinstance(item, ObjectValue)]
    return [held for _, held in plan.objects] + defaults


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
