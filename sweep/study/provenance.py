"""The record of what produces a study's runs."""

import json
import secrets
from importlib.metadata import version
from typing import Any

from sweep.engine.environment import versions
from sweep.model.reach import digest
from sweep.model.values import DataFile, identity
from sweep.store.folder import Folder
from sweep.store.manifest import Manifest, Origin
from sweep.study.checking import Study


def origin_of(study: Study, earlier: Manifest | None) -> Origin:
    model, seed = study.model, study.request.seed
    if seed is None and earlier:
        seed = earlier.origin.seed
    if seed is None:
        seed = secrets.randbits(31)  # R's integers hold no more
    files: dict[str, dict[str, str]] = {}
    for parameter, file in study.plan.files:
        files.setdefault(parameter, {})[file.label] = file.sha256
    return Origin(
        model.name,
        model.fingerprint,
        {
            name: identity(value.label if isinstance(value, DataFile) else value)
            for name, value in model.defaults.items()
        },
        files,
        int(seed) if model.takes_rng else None,
        model.takes_rng and study.request.common_random_numbers,
    )


def manifest_of(
    study: Study, plan_id: str, folder: Folder, earlier: Manifest | None, overwrite: bool, keep_old: bool
) -> Manifest:
    """Raises if new runs may not join those that the folder holds."""
    model, origin = study.model, origin_of(study, earlier)
    sweep_id, kept_across = folder.continuation(None if overwrite else earlier, origin, keep_old)
    attrs: dict[str, Any] = {"title": model.title or model.name, "model": model.name} | study.request.attrs
    if model.declared.citation:
        attrs["citation"] = model.declared.citation
    if model.declared.analysis:
        attrs.setdefault("analysis", model.declared.analysis)
    if origin.seed is not None:
        attrs |= {"seed": origin.seed, "common_random_numbers": int(origin.common_random_numbers)}
        if "command" in attrs and (study.request.seed is None or "seed" in study.request.overridden):
            attrs["command"] += f" --seed {origin.seed}"
    if study.plan.precision:
        attrs["replicates_until"] = json.dumps(dict(study.request.replicates))  # type: ignore[arg-type]
    attrs["model_fingerprint"] = digest(json.dumps(origin.fingerprint, sort_keys=True))
    attrs["versions"] = json.dumps(versions() | {name: version(name) for name in ("xarray", "netCDF4", "SALib")})
    described = {name: parameter.quantity for name, parameter in model.parameters.items()} | dict(
        model.declared.outputs
    )
    quantities = {name: {"long_name": own.long_name, "units": own.units} for name, own in described.items() if own}
    return Manifest(sweep_id, origin, plan_id, model.reference, attrs, quantities, kept_across)
