"""Writes down, in the manifest, what produces a study's runs."""

import copy
import json
import secrets
import uuid
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from sweep.engine.environment import versions
from sweep.engine.outcome import SideEffects
from sweep.introspection.definition import Model
from sweep.introspection.fingerprint.digests import LATE, digest
from sweep.introspection.fingerprint.parts import code_of_value
from sweep.introspection.values import identity
from sweep.introspection.values.datafiles import DataFile
from sweep.store.files.manifest import CURRENT_DIGESTS, EarlierCode, Manifest, Origin
from sweep.study.request.validation import Study

_DECLARED_FILES = "@files"  # in the place of a parameter's name
_OF_REQUEST = "request"  # starts the kind of a warning that was given before any run


def new_manifest(study: Study, plan_id: str, earlier: Manifest | None) -> Manifest:
    """Returns the manifest of a new sweep. Only a seed that the user left out is taken from `earlier`."""
    model = study.model
    origin = origin_of(study, earlier)
    attrs = _attributes(study, origin)
    manifest = Manifest(uuid.uuid4().hex, origin, plan_id, model.reference, attrs, _quantities(model))
    manifest.scalars_are_vectors = model.external is not None
    return manifest


def origin_of(study: Study, earlier: Manifest | None) -> Origin:
    """Returns all that must stay the same for later runs to belong with this study's."""
    model = study.model
    seeds_itself = model.external is not None and model.external.seeds_itself
    return Origin(
        model.name,
        model.fingerprint,
        _default_identities(model),
        _file_checksums(study),
        seed_of(study, earlier),
        study.request.common_random_numbers,
        draws=study.plan.random or bool(study.plan.seed_parameter) or seeds_itself,
        objects=_code_of_values(study),
        written=sorted(study.written),
        digest_method=CURRENT_DIGESTS,
        older_identities=dict(study.older_identities),
    )


def seed_of(study: Study, earlier: Manifest | None) -> int:
    """Returns the user's seed, or else the folder's, or else a new one."""
    if study.request.seed is not None:
        return int(study.request.seed)
    if earlier and earlier.origin.seed is not None:
        return earlier.origin.seed
    return secrets.randbits(31)  # R's integers hold no more


def _default_identities(model: Model) -> dict[str, str]:
    """A file counts here by its name. Its content counts among the files."""
    return {
        name: identity(default.label if isinstance(default, DataFile) else default)
        for name, default in model.defaults.items()
    }


def _file_checksums(study: Study) -> dict[str, dict[str, str]]:
    """By parameter and file name. An external model's code is left out, since it counts by its fingerprint."""
    code_files = study.model.external.code_files if study.model.external else ()
    declared = [(_DECLARED_FILES, file) for file in study.files if file.label not in code_files]
    checksums: dict[str, dict[str, str]] = {}
    for parameter, file in (*study.plan.files, *declared):
        if parameter not in study.written:
            checksums.setdefault(parameter, {})[file.label] = file.sha256
    return checksums


def _code_of_values(study: Study) -> dict[str, str]:
    """Digests of the user's code that parameters' values bring with them, such as a function."""
    model = study.model
    digests = {value.label: code_of_value(value.value, model.home) for _, value in study.plan.objects}
    if model.external:
        digests |= model.external.code_named_by(text for _, text in study.plan.texts)
    return digests


def _quantities(model: Model) -> dict[str, dict[str, str]]:
    quantities = {name: parameter.quantity for name, parameter in model.parameters.items()}
    quantities |= model.declared.outputs
    return {
        name: {"long_name": quantity.long_name, "units": quantity.units}
        for name, quantity in quantities.items()
        if quantity
    }


def _attributes(study: Study, origin: Origin) -> dict[str, Any]:
    """The dataset's attributes."""
    model = study.model
    attrs: dict[str, Any] = {"title": model.title or model.name, "model": model.name} | study.request.attrs
    if model.declared.citation:
        attrs["citation"] = model.declared.citation
    if model.declared.analysis:
        attrs.setdefault("analysis", model.declared.analysis)
    if isinstance(study.request.replicates, Mapping):
        attrs["replicates_until"] = json.dumps(dict(study.request.replicates))
    attrs |= {key: count for key, count in asdict(study.resources).items() if count}
    portable = {part: digests.rpartition("|")[2] for part, digests in origin.fingerprint.items() if LATE not in part}
    attrs["model_fingerprint"] = digest(json.dumps(portable, sort_keys=True))
    libraries = {name: version(name) for name in ("xarray", "netCDF4", "SALib")}
    attrs["versions"] = json.dumps(versions() | libraries | model.libraries)
    return attrs


def continue_sweep(manifest: Manifest, earlier: Manifest) -> None:
    """Makes the manifest that of the folder's sweep, with all that is known of its runs."""
    manifest.sweep_id = earlier.sweep_id
    manifest.kept_across = list(earlier.kept_across)
    manifest.checks = copy.deepcopy(earlier.checks)
    manifest.earlier_code = earlier_code_of(earlier)
    manifest.redos = copy.deepcopy(earlier.redos)
    manifest.is_redoing = earlier.is_redoing
    if "earlier_versions" in earlier.attrs:
        manifest.attrs["earlier_versions"] = earlier.attrs["earlier_versions"]
    origin = manifest.origin
    for parameter in earlier.origin.files.keys() - origin.written:
        origin.files[parameter] = earlier.origin.files[parameter] | origin.files.get(parameter, {})
    origin.objects = earlier.origin.objects | origin.objects
    origin.older_identities = earlier.origin.older_identities | origin.older_identities
    origin.draws |= earlier.origin.draws


def earlier_code_of(manifest: Manifest) -> list[EarlierCode]:
    """Returns the older versions of the code. An earlier release recorded only where the last of them ended."""
    if manifest.kept_across and not manifest.earlier_code:
        last_shard = manifest.checks.since or manifest.checks.format_1_until
        return [EarlierCode(last_shard, "", list(manifest.kept_across))]
    return copy.deepcopy(manifest.earlier_code)


def complete(study: Study, manifest: Manifest) -> None:
    """Adds the seed if it matters, and the warnings about this request in the place of an earlier request's."""
    if manifest.origin.draws:
        _note_seed(study, manifest)
    checks = manifest.checks
    of_request = {f"{_OF_REQUEST} {number}": text for number, text in enumerate(study.request.cautions)}
    of_runs = {kind: text for kind, text in checks.findings.items() if not kind.startswith(_OF_REQUEST)}
    checks.findings = of_request | of_runs


def findings_about_request(findings: dict[str, str]) -> dict[str, str]:
    """Returns the warnings that were given before any run."""
    return {kind: text for kind, text in findings.items() if kind.startswith(_OF_REQUEST)}


def note_side_effects(study: Study, manifest: Manifest, side_effects: SideEffects) -> bool:
    """Records if runs draw from a global generator, or write where a parameter points. True if that is new."""
    origin = manifest.origin
    newly_written = side_effects.written_parameters - set(origin.written)
    newly_draws = side_effects.drew and not origin.draws
    if newly_written:
        origin.written = sorted({*origin.written, *newly_written})
    if newly_draws:
        _note_seed(study, manifest)
    return bool(newly_written) or newly_draws


def _note_seed(study: Study, manifest: Manifest) -> None:
    origin = manifest.origin
    origin.draws = True
    manifest.attrs |= {"seed": origin.seed, "common_random_numbers": int(origin.common_random_numbers)}
    is_in_experiment_file = study.request.seed is not None and "seed" not in study.request.overridden
    if "command" in manifest.attrs and not is_in_experiment_file:
        manifest.attrs["command"] += f" --seed {origin.seed}"


def versions_in(manifest: Manifest) -> dict[str, str]:
    """Returns the version of Python and of each library, by name."""
    return json.loads(manifest.attrs["versions"])


def note_versions(manifest: Manifest, earlier: Manifest, adds_runs: bool) -> None:
    """Keeps `versions` as those of the newest runs, and `earlier_versions` as those of any runs before them."""
    old_versions = versions_in(earlier)
    new_versions = versions_in(manifest)
    if all(new_versions.get(name, old) == old for name, old in old_versions.items()):
        return
    if not adds_runs:
        manifest.attrs["versions"] = earlier.attrs["versions"]
        return
    history = json.loads(manifest.attrs.get("earlier_versions", "[]"))
    if old_versions not in history:
        manifest.attrs["earlier_versions"] = json.dumps([*history, old_versions])
