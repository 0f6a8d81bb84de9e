"""A stored sweep as something that can run again: its model, and its plan with the objects put back."""

import sys
import warnings
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Any

from sweep.design.plan import Plan
from sweep.engine.processes.supervisor import Limits
from sweep.errors import InputError, SweepWarning
from sweep.introspection.definition import Model
from sweep.introspection.fingerprint.digests import same
from sweep.introspection.signature.annotations import is_a, options_of
from sweep.introspection.signature.objects import restored
from sweep.introspection.values import ObjectValue, column, identity, map_items, number_types
from sweep.introspection.values.datafiles import DataFile
from sweep.store.files.manifest import Manifest
from sweep.study.request.former_defaults import with_former_defaults
from sweep.study.request.model_loader import load_model
from sweep.study.request.request import Request, request_for
from sweep.study.request.validation import Study, declared_files


def stored_study(manifest: Manifest, plan: Plan, reference: str = "") -> Study:
    """`reference` says where the model is, if not where it was. Warns of what has changed."""
    if not (reference := reference or manifest.reference):
        raise InputError(
            f"{manifest.origin.model} was not defined in a file: save it in one, and give --model FILE:FUNCTION"
        )
    request = request_for(reference) if reference.endswith(".toml") else Request(reference)
    model = with_former_defaults(load_model(request.model, request.folder()), plan)
    then, now = (
        manifest.origin.fingerprint,
        model.fingerprint_of_format_1 if manifest.format_version == 1 else model.fingerprint,
    )
    changed = sorted(part for part in then.keys() & now.keys() if not same(then[part], now[part]))
    # Our own files may have moved too, and their names tell the user nothing.
    ours = {part for part in (*changed, *then.keys() ^ now.keys()) if part.startswith("sweep/")}
    if changed := [part for part in changed if part not in ours] + ["the catalogue's code"] * bool(ours):
        warnings.warn(f"changed since the sweep ran, so the run may differ: {', '.join(changed)}", SweepWarning, 1)
    revival = _Revival(model, manifest.origin.written)
    axes = tuple(
        replace(
            axis,
            columns={
                name: column([revival.value(name, own) for own in values]) if values.dtype == object else values
                for name, values in axis.columns.items()
            },
        )
        for axis in plan.axes
    )
    plan = replace(plan, axes=axes, fixed={name: revival.value(name, own) for name, own in plan.fixed.items()})
    workdir = model.wants_workdir and "workdir" not in plan.names
    return Study(request, model, plan, Limits(), declared_files(model), workdir)


class _Revival:
    def __init__(self, model: Model, written: list[str]) -> None:
        self._model, self._written = model, written
        self._known: dict[Any, Any] = {}

    def value(self, name: str, stored: Any) -> Any:
        """The store holds only an enum's value, and no named tuple's class."""
        default = self._model.defaults.get(name, self)
        is_default = default is not self and identity(default) == identity(stored)
        if is_default and not isinstance(default, DataFile) and number_types(default) == number_types(stored):
            return default
        try:
            parameter = self._model.parameter(name)
        except InputError:
            parameter = None
        if parameter:
            kinds = [own for own in (*options_of(parameter.annotation), type(parameter.default)) if is_a(own, Enum)]
            if members := [own for kind in kinds for own in kind if identity(own) == identity(stored)]:
                return members[0]
        return map_items(stored, lambda item: self._item(name, item))

    def _item(self, name: str, item: Any) -> Any:
        if not isinstance(item, ObjectValue | DataFile) or name in self._written:
            return item
        if item not in self._known:
            self._known[item] = self._object(name, item) if isinstance(item, ObjectValue) else self._file(item)
        return self._known[item]

    def _object(self, name: str, held: ObjectValue) -> ObjectValue:
        if not (found := restored(held, sys.modules.get(self._model.function.__module__))):
            raise InputError(
                f"{name}: {held.label} cannot be made again from the folder: "
                "call the function yourself, or repeat runs with sweep.run(..., verify=10)"
            )
        return found

    def _file(self, file: DataFile) -> DataFile:
        """With the checksum that it had, which decides the run's stream."""
        now = None
        if Path(file.path).exists():
            now = DataFile.read(file.label, file.path, file.as_text).with_companions(self._model.declared.companions)
        if now != file:
            warnings.warn(f"{file.path} is not as it was when the sweep ran, so the run may differ", SweepWarning, 1)
        return replace(now, sha256=file.sha256) if now else file
