"""A stored sweep as something that can run again: its model, and its plan with the objects put back."""

import sys
import warnings
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.processes.supervisor import Limits
from sweep.errors import InputError, SweepWarning
from sweep.introspection.definition import Model
from sweep.introspection.fingerprint.digests import OUR_CODE, same
from sweep.introspection.signature.annotations import is_a, options_of
from sweep.introspection.signature.objects import restored
from sweep.introspection.values import ObjectValue, column, identity, map_items, number_types
from sweep.introspection.values.datafiles import DataFile
from sweep.store.files.manifest import Manifest
from sweep.study.request.former_defaults import with_former_defaults
from sweep.study.request.model_loader import load_model
from sweep.study.request.request import Request, request_for
from sweep.study.request.validation import Study, declared_files, engine_parameters


def stored_study(manifest: Manifest, plan: Plan, reference: str = "") -> Study:
    """Loads the sweep's model again, and warns of what has changed. `reference` says where it is, if it has moved."""
    reference = reference or manifest.reference
    if not reference:
        raise InputError(
            f"{manifest.origin.model} was not defined in a file: save it in one, and give --model FILE:FUNCTION"
        )
    request = request_for(reference) if reference.endswith(".toml") else Request(reference)
    model = with_former_defaults(load_model(request.model, request.folder()), plan)
    _warn_of_changed_code(manifest, model)
    plan = _ValueRestorer(model, manifest.origin.written).plan(plan)
    request.cores_per_run = manifest.attrs.get("cores_per_run")
    request.gpus_per_run = manifest.attrs.get("gpus_per_run", 0)
    supplied = frozenset(name for name in engine_parameters(model) if name not in plan.names)
    return Study(request, model, plan, Limits(), declared_files(model), supplied)


def _warn_of_changed_code(manifest: Manifest, model: Model) -> None:
    stored = manifest.origin.fingerprint
    current = model.fingerprint_of_format_1 if manifest.format_version == 1 else model.fingerprint
    edited = sorted(part for part in stored.keys() & current.keys() if not same(stored[part], current[part]))
    added_or_gone = stored.keys() ^ current.keys()
    changed = [part for part in edited if not part.startswith(OUR_CODE)]
    # Our own files may have moved too, and their names tell the user nothing.
    if any(part.startswith(OUR_CODE) for part in (*edited, *added_or_gone)):
        changed.append("the catalogue's code")
    if changed:
        warnings.warn(f"changed since the sweep ran, so the run may differ: {', '.join(changed)}", SweepWarning, 1)


class _ValueRestorer:
    """Makes the values that the model takes from what the store holds of them: labels, digests and recipes."""

    def __init__(self, model: Model, written: list[str]) -> None:
        self._model = model
        self._written = written
        self._restored: dict[ObjectValue | DataFile, Any] = {}

    def plan(self, stored: Plan) -> Plan:
        axes = []
        for axis in stored.axes:
            columns = {name: self._column(name, values) for name, values in axis.columns.items()}
            axes.append(replace(axis, columns=columns))
        fixed = {name: self._value(name, value) for name, value in stored.fixed.items()}
        return replace(stored, axes=tuple(axes), fixed=fixed)

    def _column(self, name: str, values: np.ndarray) -> np.ndarray:
        if values.dtype != object:
            return values
        return column([self._value(name, value) for value in values])

    def _value(self, name: str, stored: Any) -> Any:
        if self._is_default(name, stored):
            return self._model.defaults[name]  # which has what the store lacks, such as a named tuple's class
        for member in self._enum_members(name):
            if identity(member) == identity(stored):
                return member
        return map_items(stored, lambda item: self._item(name, item))

    def _is_default(self, name: str, stored: Any) -> bool:
        if name not in self._model.defaults:
            return False
        default = self._model.defaults[name]
        if isinstance(default, DataFile):
            return False
        return identity(default) == identity(stored) and number_types(default) == number_types(stored)

    def _enum_members(self, name: str) -> list[Enum]:
        """Those that the parameter may take. The store holds only a member's value."""
        try:
            parameter = self._model.parameter(name)
        except InputError:
            return []
        kinds = [*options_of(parameter.annotation), type(parameter.default)]
        return [member for kind in kinds if is_a(kind, Enum) for member in kind]

    def _item(self, name: str, item: Any) -> Any:
        if not isinstance(item, ObjectValue | DataFile) or name in self._written:
            return item
        if item not in self._restored:
            self._restored[item] = self._object(name, item) if isinstance(item, ObjectValue) else self._file(item)
        return self._restored[item]

    def _object(self, name: str, stored: ObjectValue) -> ObjectValue:
        value = restored(stored, sys.modules.get(self._model.function.__module__))
        if not value:
            raise InputError(
                f"{name}: {stored.label} cannot be made again from the folder: "
                "call the function yourself, or repeat runs with sweep.run(..., verify=10)"
            )
        return value

    def _file(self, stored: DataFile) -> DataFile:
        """The file as it is now, but with the checksum that it had, which decides the run's stream."""
        current = None
        if Path(stored.path).exists():
            current = DataFile.read(stored.label, stored.path, stored.as_text)
            current = current.with_companions(self._model.declared.companions)
        if current != stored:
            warnings.warn(f"{stored.path} is not as it was when the sweep ran, so the run may differ", SweepWarning, 1)
        return replace(current, sha256=stored.sha256) if current else stored
