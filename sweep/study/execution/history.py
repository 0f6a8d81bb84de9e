"""Applies what earlier sweeps in a folder recorded, such as which files the model writes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sweep.design.axes import Axis
from sweep.engine.runs.inputs import NotAnInput
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import Manifest
from sweep.store.files.plans import read_plan
from sweep.study.request.former_defaults import may_have_former_defaults, with_former_defaults
from sweep.study.request.validation import Study, check_against

Result = TypeVar("Result")

# Relative: how far format 1's samples and log-scale axes, which depended on the processor, may lie from today's.
_DRIFT_OF_SAMPLES = 1e-10
_DRIFT_OF_GRIDS = 2e-13


def learning_where_runs_write(attempt: Callable[[frozenset[str]], Result]) -> Result:
    """Calls `attempt` until it ends, each time with the parameters that have turned out to name where runs write.

    A parameter that names an existing file is taken for an input until a run is seen to write that file.
    """
    written: frozenset[str] = frozenset()
    while True:
        try:
            return attempt(written)
        except NotAnInput as signal:
            written |= {signal.args[0]}


def written_parameters(earlier: Manifest | None) -> frozenset[str]:
    """Returns the parameters that earlier sweeps found to name where runs write."""
    return frozenset(earlier.origin.written) if earlier else frozenset()


def adapted_to_folder(study: Study, folder: Folder, written: frozenset[str], overwrite: bool) -> Study:
    """Returns the study as the folder's earlier sweeps had it, so that their runs are found again.

    `written` are further parameters that have turned out to name where runs write.
    """
    earlier = folder.earlier()
    written |= written_parameters(earlier)
    if written - study.written:
        study = check_against(study.request, study.model, written)
    if earlier is None or overwrite:
        return study
    if may_have_former_defaults(study.model):
        with suppress(OSError, container.Damaged):
            model = with_former_defaults(study.model, read_plan(folder.plan_file(earlier.plan_id)))
            if model is not study.model:
                study = check_against(study.request, model, written)
    for plan_id in earlier.checks.format_1_plans:
        with suppress(OSError, container.Damaged):
            old_axes = {axis.dim: axis for axis in read_plan(folder.plan_file(plan_id)).axes}
            axes = tuple(_with_values_of_format_1(axis, old_axes.get(axis.dim)) for axis in study.plan.axes)
            study = replace(study, plan=replace(study.plan, axes=axes))
    return study


def _with_values_of_format_1(axis: Axis, old_axis: Axis | None) -> Axis:
    """The same design keeps the very values that it had, and so its runs. A larger one starts with them."""
    if old_axis is None:
        return axis
    columns = dict(axis.columns)
    for name, values in axis.columns.items():
        old_values = old_axis.columns.get(name)
        if old_values is None or values.dtype != float or old_values.dtype != float:
            continue
        count = min(len(values), len(old_values))
        if np.allclose(values[:count], old_values[:count], rtol=_drift(axis, name), atol=0):
            columns[name] = np.concatenate([old_values[:count], values[count:]])
    return replace(axis, columns=columns)


def _drift(axis: Axis, name: str) -> float:
    if axis.dim == "case":  # listed by the user, and so exact
        return 0.0
    return _DRIFT_OF_GRIDS if axis.dim == name else _DRIFT_OF_SAMPLES
