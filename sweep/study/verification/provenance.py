"""The record of what produces a study's runs, and whether they may join those in a folder."""

import copy
import json
import secrets
import uuid
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from sweep.engine.environment import versions
from sweep.errors import InputError
from sweep.introspection.fingerprint.digests import LATE, digest
from sweep.introspection.fingerprint.parts import code_of_value
from sweep.introspection.values import DataFile, identity
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import CURRENT_DIGESTS, Checks, Manifest, Origin
from sweep.store.files.shards import last_number
from sweep.study.request.validation import Study
from sweep.study.verification.older_digests import confirmed_changes
from sweep.study.verification.repeatability import changed_files
from sweep.version import __version__

_CHANGES_TO_NAME = 6
_DECLARED_FILES = "@files"  # in the place of a parameter's name


def origin_of(study: Study, earlier: Manifest | None) -> Origin:
    model, plan, seed = study.model, study.plan, study.request.seed
    if seed is None and earlier:
        seed = earlier.origin.seed
    if seed is None:
        seed = secrets.randbits(31)  # R's integers hold no more
    files: dict[str, dict[str, str]] = {}
    code = model.external.code_files if model.external else ()
    for parameter, file in (*plan.files, *((_DECLARED_FILES, file) for file in study.files if file.label not in code)):
        if parameter not in study.written:
            files.setdefault(parameter, {})[file.label] = file.sha256
    objects = {held.label: code_of_value(held.value, model.home) for _, held in plan.objects}
    if model.external:
        objects |= model.external.code_named_by(text for _, text in plan.texts)
    return Origin(
        model.name,
        model.fingerprint,
        {name: identity(own.label if isinstance(own, DataFile) else own) for name, own in model.defaults.items()},
        files,
        int(seed),
        study.request.common_random_numbers,
        draws=plan.random or bool(plan.seed_parameter or (model.external and model.external.seeds_itself)),
        objects=objects,
        written=sorted(study.written),
        digest_method=CURRENT_DIGESTS,
        older_identities=dict(study.older_identities),
    )


def manifest_of(
    study: Study, plan_id: str, folder: Folder, earlier: Manifest | None, overwrite: bool, keep_old: bool, verify: bool
) -> tuple[Manifest, list[str]]:
    """Raises if new runs may not join those that the folder holds.

    With `verify`, catalogue code that this release has changed is returned instead, for spot checks to judge.
    """
    model, origin = study.model, origin_of(study, earlier)
    described = {name: own.quantity for name, own in model.parameters.items()} | dict(model.declared.outputs)
    quantities = {name: {"long_name": own.long_name, "units": own.units} for name, own in described.items() if own}
    manifest = Manifest(uuid.uuid4().hex, origin, plan_id, model.reference, _attributes(study, origin), quantities)
    manifest.scalars_are_vectors = model.external is not None
    upgraded: list[str] = []
    if earlier and not overwrite:
        changes = changes_since(study, origin, earlier)
        if verify and json.loads(earlier.attrs["versions"])["sweep"] != __version__:
            upgraded = [
                own
                for own in changes
                if own.startswith("sweep/") or (model.is_catalogue and own == "the declared dims")
            ]
        if not changes or folder.has_results(earlier):  # mending a model that never ran needs no permission
            _continue(manifest, earlier)
            accept([own for own in changes if own not in upgraded], manifest, folder, keep_old)
    if origin.draws:
        note_seed(study, manifest)
    return manifest, upgraded


def changes_since(study: Study, origin: Origin, earlier: Manifest) -> list[str]:
    if earlier.format_version == 1:
        then = study.model.fingerprint_of_format_1
        known = {
            part: own for part, own in then.items() if part in earlier.origin.fingerprint or part.startswith("sweep/")
        }
        origin = replace(origin, fingerprint=known)
    by_name = [f"{name}, which the model opens by name" for name in changed_files(earlier.checks)]
    changes = origin.changes_since(earlier.origin)
    if earlier.format_version > 1:
        changes = confirmed_changes(changes, study, origin, earlier.origin)
    return changes + by_name


def _continue(manifest: Manifest, earlier: Manifest) -> None:
    origin, old = manifest.origin, earlier.origin
    manifest.sweep_id, manifest.kept_across = earlier.sweep_id, list(earlier.kept_across)
    manifest.checks = copy.deepcopy(earlier.checks)
    for parameter in old.files.keys() - origin.written:
        origin.files[parameter] = old.files[parameter] | origin.files.get(parameter, {})
    origin.objects = old.objects | origin.objects
    origin.older_identities = old.older_identities | origin.older_identities
    origin.draws |= old.draws
    if "earlier_versions" in earlier.attrs:
        manifest.attrs["earlier_versions"] = earlier.attrs["earlier_versions"]


def accept(changes: list[str], manifest: Manifest, folder: Folder, keep_old: bool) -> None:
    """Refuses the changes, unless the user keeps the old runs knowingly."""
    if not changes:
        return
    if not keep_old:
        more = f" and {len(changes) - _CHANGES_TO_NAME} more" if len(changes) > _CHANGES_TO_NAME else ""
        raise InputError(
            f"{folder.path} holds runs from before a change to {', '.join(changes[:_CHANGES_TO_NAME])}{more}: "
            "use a new folder (--out), start again (--overwrite), or keep the old runs knowingly (--keep-old)"
        )
    manifest.kept_across = list(dict.fromkeys(manifest.kept_across + changes))
    old = manifest.checks
    # Those runs are not expected to repeat any more, though what was found about them still holds.
    manifest.checks = Checks(old.findings, last_number(folder.shards), old.format_1_until, old.format_1_plans)


def note_seed(study: Study, manifest: Manifest) -> None:
    """Once it is known that the seed matters."""
    origin, attrs = manifest.origin, manifest.attrs
    origin.draws = True
    attrs |= {"seed": origin.seed, "common_random_numbers": int(origin.common_random_numbers)}
    if "command" in attrs and (study.request.seed is None or "seed" in study.request.overridden):
        attrs["command"] += f" --seed {origin.seed}"


def note_versions(manifest: Manifest, earlier: Manifest, adds_runs: bool) -> None:
    """`versions` are those of the newest runs, and `earlier_versions` those of any before them."""
    then, now = (json.loads(own.attrs["versions"]) for own in (earlier, manifest))
    if all(now.get(name, own) == own for name, own in then.items()):
        return
    if not adds_runs:
        manifest.attrs["versions"] = earlier.attrs["versions"]
    elif then not in (history := json.loads(manifest.attrs.get("earlier_versions", "[]"))):
        manifest.attrs["earlier_versions"] = json.dumps([*history, then])


def _attributes(study: Study, origin: Origin) -> dict[str, Any]:
    model = study.model
    attrs: dict[str, Any] = {"title": model.title or model.name, "model": model.name} | study.request.attrs
    if model.declared.citation:
        attrs["citation"] = model.declared.citation
    if model.declared.analysis:
        attrs.setdefault("analysis", model.declared.analysis)
    if study.plan.precision:
        attrs["replicates_until"] = json.dumps(dict(study.request.replicates))  # type: ignore[arg-type]
    lasting = {part: own.rpartition("|")[2] for part, own in origin.fingerprint.items() if LATE not in part}
    attrs["model_fingerprint"] = digest(json.dumps(lasting, sort_keys=True))
    ours = versions() | {name: version(name) for name in ("xarray", "netCDF4", "SALib")}
    attrs["versions"] = json.dumps(ours | model.libraries)
    return attrs
