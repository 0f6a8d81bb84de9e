"""Fits a study to what its folder knows already."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from sweep.design.axes import Axis
from sweep.engine.runs.inputs import NotAnInput
from sweep.introspection.signature.conversion import text_or_file
from sweep.introspection.signature.parameters import stored_default
from sweep.introspection.values import items_in
from sweep.introspection.values.datafiles import DataFile
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import Manifest
from sweep.store.files.plans import read_plan
from sweep.study.request.former_defaults import may_have_former_defaults, with_former_defaults
from sweep.study.request.validation import Study, check_against

Result = TypeVar("Result")

# Relative: how far format 1's samples and log-scale axes, which depended on the processor, may lie from today's.
_DRIFT = {"sample": 1e-10, "grid": 2e-13}


def learning_where_runs_write(attempt: Callable[[frozenset[str]], Result]) -> Result:
    """Tries again, with the names of the parameters that turned out to name where runs write rather than an input."""
    written: frozenset[str] = frozenset()
    while True:
        try:
            return attempt(written)
        except NotAnInput as found:
            written |= {found.args[0]}


def fitted(study: Study, folder: Folder, earlier: Manifest | None, written: frozenset[str], overwrite: bool) -> Study:
    """`written` are further parameters that have turned out to name where runs write."""
    written |= frozenset(earlier.origin.written if earlier else ())
    if written - study.written:
        study = check_against(study.request, study.model, written)
    if earlier and not overwrite and may_have_former_defaults(study.model):
        with suppress(OSError, container.Damaged):
            model = with_former_defaults(study.model, read_plan(folder.plan_file(earlier.plan_id)))
            if model is not study.model:
                study = check_against(study.request, model, written)
    if earlier and not overwrite:
        for plan_id in earlier.checks.format_1_plans:
            with suppress(OSError, container.Damaged):
                old = {axis.dim: axis for axis in read_plan(folder.plan_file(plan_id)).axes}
                axes = tuple(_as_sampled_then(axis, old.get(axis.dim)) for axis in study.plan.axes)
                study = replace(study, plan=replace(study.plan, axes=axes))
    return study


def _as_sampled_then(axis: Axis, old: Axis | None) -> Axis:
    """The same design keeps the very values that it had, and so its runs. A larger one starts with them."""
    columns = dict(axis.columns)
    for name, values in axis.columns.items():
        then = old.columns.get(name) if old else None
        if then is not None and values.dtype == then.dtype == float and (count := min(len(values), len(then))):
            drift = _DRIFT["sample" if axis.dim != name else "grid"] * (axis.dim != "case")
            if np.allclose(values[:count], then[:count], rtol=drift, atol=0):
                columns[name] = np.concatenate([then[:count], values[count:]])
    return replace(axis, columns=columns)


def newly_written(study: Study) -> set[str]:
    """The parameters whose text named no file when the sweep started, and does now."""
    plan, found = study.plan, set()
    columns = {name: own for axis in plan.axes for name, own in axis.columns.items() if own.dtype == object}
    for name, values in (columns | {name: [value] for name, value in plan.fixed.items()}).items():
        texts = {item for item in items_in(list(values)) if type(item) is str}
        folders = {study.request.folder(name), Path()}
        if any(isinstance(text_or_file(text, folder), DataFile) for text in texts for folder in folders):
            found.add(name)
    for name, parameter in study.model.parameters.items():
        if (
            name not in plan.names
            and isinstance(parameter.default, Path)
            and isinstance(stored_default(parameter), DataFile)
        ):
            found.add(name)
    return found
