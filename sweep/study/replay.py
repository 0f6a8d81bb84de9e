"""One run of a stored sweep, again, in this process."""

import warnings
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.engine.batch import BatchRunner, Work, taken_names
from sweep.engine.outcome import Column
from sweep.engine.outputs import Collector
from sweep.errors import InputError, SweepWarning, suggest
from sweep.model.conversion import parse
from sweep.model.definition import Model
from sweep.model.values import DataFile, label
from sweep.store.folder import Folder
from sweep.store.ledger import FAILED
from sweep.store.results import inspect_folder
from sweep.study.loading import load_model


def prepare(folder: Folder, choice: dict[str, str], reference: str = "") -> tuple[str, Callable[[], dict[str, Column]]]:
    """The run in words, and a function that carries it out and lets its exceptions through.

    With no choice it is the first that failed. `reference` says where the model is, if not where it was.
    """
    manifest, ledger, now = inspect_folder(folder)
    plan, failed = ledger.plan, now.status == FAILED
    run = int(failed.argmax()) if not choice and failed.any() else _find(plan, choice)
    if not (reference := reference or manifest.reference):
        raise InputError(
            f"{manifest.origin.model} was not defined in a file: save it in one, and give --model FILE:FUNCTION"
        )
    model = load_model(reference)
    then, current = manifest.origin.fingerprint, model.fingerprint
    changed = [part for part in then.keys() & current.keys() if then[part] != current[part]]
    if changed:
        warnings.warn(
            f"changed since the sweep ran, so the run may differ: {', '.join(sorted(changed))}", SweepWarning, 1
        )
    for _, file in plan.files:
        if not file.path.is_file() or DataFile.read(file.label, file.path, file.as_text) != file:
            warnings.warn(f"{file.path} is not as it was when the sweep ran, so the run may differ", SweepWarning, 1)
    origin = manifest.origin
    runner = BatchRunner(
        Work(model.function, model.declared.dims, plan, origin.seed or 0, origin.common_random_numbers)
    )
    (arguments,) = runner.arguments(np.array([run]))
    arguments = _with_enums(model, dict(plan.fixed) | arguments)

    def replay() -> dict[str, Column]:
        collector = Collector(model.declared.dims, taken_names(plan))
        collector.add(run, model.function(**arguments))
        return collector.blocks()[0].columns

    return " ".join(plan.describe(run)), replay


def _with_enums(model: Model, arguments: dict[str, Any]) -> dict[str, Any]:
    """The store holds only an enum's value."""
    for name, parameter in model.parameters.items():
        if name in arguments and isinstance(parameter.annotation, type) and issubclass(parameter.annotation, Enum):
            arguments[name] = parameter.check(arguments[name], Path())
    return arguments


def _find(plan: Plan, choice: dict[str, str]) -> int:
    matches = np.ones([len(axis) for axis in plan.axes], bool)
    known = [*plan.sizes, *plan.names]
    for name, text in choice.items():
        if name not in known:
            raise InputError(f"{name}: the sweep has no such parameter: {suggest(name, known)}")
        if name == "replicate":
            continue
        files = [file for _, file in plan.files if file.label == text]
        if not (found := plan.matching(name, [parse(text), text, *files])).any():
            values = plan.fixed.get(name, plan.columns(np.arange(min(plan.points, 10**5))).get(name))
            listed = list(dict.fromkeys(map(label, values.tolist())))[:8] if isinstance(values, np.ndarray) else []
            raise InputError(f"{name}={text} is not in the sweep" + (f": it has {', '.join(listed)}" if listed else ""))
        matches &= found
    points = np.flatnonzero(matches)
    if not len(points):
        raise InputError("no point of the sweep has all these values: `sweep summary` lists the points")
    open_dims = [
        axis.dim
        for axis, places in zip(plan.axes, matches.nonzero() if plan.axes else (), strict=True)
        if len(set(places)) > 1
    ]
    if plan.replicates > 1 and "replicate" not in choice:
        open_dims.append("replicate")
    if open_dims:
        raise InputError(f"more than one run fits: add {' '.join(f'{dim}=…' for dim in open_dims)}")
    replicate = parse(choice.get("replicate", "0"))
    if replicate not in range(plan.replicates):
        raise InputError(f"replicate={choice['replicate']} is not in the sweep: give 0 to {plan.replicates - 1}")
    return int(points[0]) * plan.replicates + int(replicate)
