"""Checks a request against its model, before anything starts."""

import numbers
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from sweep.design.axes import Axis, Design
from sweep.design.keys import column_keys
from sweep.design.plan import Plan, Precision
from sweep.design.points import TableAxis
from sweep.engine.batch import argument, taken_names
from sweep.engine.outputs import check_name
from sweep.engine.supervisor import Limits
from sweep.errors import InputError, suggest
from sweep.formats.toml import Table, validate
from sweep.model.definition import Model
from sweep.model.parameters import REQUIRED
from sweep.model.values import label
from sweep.study.loading import load_model
from sweep.study.request import Request

MOST_RUNS = 10**9
_POINTS_TO_CHECK = 200


@dataclass(frozen=True)
class Study:
    request: Request
    model: Model
    plan: Plan
    limits: Limits


class _UntilPrecise(Table):
    min: int = Field(10, ge=2, description="the replicates to start with, at least 2")
    max: int = Field(ge=2, description="the most replicates at a point")
    output: str = Field(description="the name of an output")
    error: float = Field(gt=0, description="the Monte Carlo error to reach, above 0")
    relative: bool = Field(False, description="true if error is a share of the mean, else false")


@contextmanager
def _naming(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from error.__cause__


def check(request: Request) -> Study:
    with _naming(request.where("model") if request.file else ""):
        model = load_model(request.model, request.folder())
    if not isinstance(request.design, Design):
        raise InputError(f"design: a {type(request.design).__name__} is not a design: use sweep.grid or sweep.cases")
    replicates, precision = _replicates(request, model)
    if (size := request.design.size * replicates) > MOST_RUNS:
        raise InputError(
            f"{request.where('design')}: {size:,} runs are more than the limit of {MOST_RUNS:,}: "
            "use fewer values or replicates, or sample the parameters"
        )
    with _naming(str(request.file or "")):
        adapted = [_adapted(axis, model) for axis in request.design.axes]
    axes = tuple(_axis(axis, request, model) for axis in adapted)
    fixed = _fixed(axes, request, model)
    plan = Plan(axes, fixed, model.defaults, model.takes_rng, replicates, precision, _exclusions(axes, request, model))
    if plan.exclude and plan.excluded.all():
        raise InputError(f"{request.where('exclude')}: every point is excluded: give other values, or drop the rule")
    _check_names(plan, request, model)
    _check_points(plan, request, model)
    if request.seed is not None and not (_is_whole(request.seed) and 0 <= request.seed < 2**63):
        raise InputError(f"{request.where('seed')}: {request.seed!r} is not allowed: give a whole number from 0 to 2⁶³")
    return Study(request, model, plan, _limits(request))


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()


def _replicates(request: Request, model: Model) -> tuple[int, Precision | None]:
    where, given, precision = request.where("replicates"), request.replicates, None
    if isinstance(given, Mapping):
        rule = validate(_UntilPrecise, dict(given), f"{where}.")
        if rule.min > rule.max:
            raise InputError(f"{where}.min: {rule.min} is above max: give at most {rule.max}")
        if model.declared.outputs and rule.output not in model.known_outputs and not _is_users(model):
            raise InputError(f"{where}.output: there is no such output: {suggest(rule.output, model.known_outputs)}")
        given, precision = rule.max, Precision(rule.min, rule.output, rule.error, rule.relative)
    if not _is_whole(given) or given < 1:
        raise InputError(f"{where}: {given!r} is not allowed: give a whole number, at least 1")
    if given > 1 and not model.takes_rng:
        raise InputError(
            f"{where}: {model.name} takes no rng, so its runs cannot be replicated: "
            "leave replicates out, or add `*, rng` to the function and draw from it"
        )
    return int(given), precision


def _is_users(model: Model) -> bool:
    """A user may have described only some of the outputs; the catalogue describes all."""
    return ":" in model.reference or not model.reference


def _adapted(axis: Axis, model: Model) -> Axis:
    if isinstance(axis, TableAxis):
        return axis.read_for(model.parameters, [name for name, own in model.parameters.items() if own.is_text])
    return axis.for_integers(frozenset(name for name, own in model.parameters.items() if own.is_integer))


def _axis(axis: Axis, request: Request, model: Model) -> Axis:
    columns = {}
    for name, values in axis.columns.items():
        table = "grid" if name == axis.dim else {"case": "cases", "sample": "sample.factors"}[axis.dim]
        with _naming(request.where(name, table)):
            columns[name] = model.parameter(name).check_column(values, request.folder(name))
            if name == axis.dim:
                _refuse_repeats(name, columns[name])
    for name in {axis.dim, *axis.labels} - columns.keys():
        if name in model.parameters:
            raise InputError(
                f"{name} is both a parameter of {model.name} and a label of the design: rename the parameter"
            )
    return Axis(axis.dim, columns, dict(axis.labels), dict(axis.attrs))


def _refuse_repeats(name: str, values: np.ndarray) -> None:
    if values.dtype != object and (values[1:] > values[:-1]).all():
        return
    kinds = [values]
    if values.dtype == object:  # two files with one content, or 1 and "1", which would share a label
        kinds = [column_keys(name, values)[:, 0], np.array([label(value) for value in values])]
    for marks in kinds:
        order = np.argsort(marks, kind="stable")
        if len(repeats := np.flatnonzero(marks[order][1:] == marks[order][:-1])):
            first, second = map(label, values[order[repeats[0] : repeats[0] + 2]].tolist())
            twice = f"{first} is there twice" if first == second else f"{first} and {second} are the same"
            raise InputError(f"{twice}: keep one, and use replicates to repeat runs")


def _fixed(axes: tuple[Axis, ...], request: Request, model: Model) -> dict[str, Any]:
    varied = {name for axis in axes for name in axis.columns}
    fixed = {name: value for name, value in model.defaults.items() if name not in varied}
    for name, value in request.fixed.items():
        with _naming(request.where(name, "fixed")):
            if name in varied:
                raise InputError("is both fixed and varied: keep one")
            fixed[name] = model.parameter(name).check(value, request.folder(name))
    for name, parameter in model.parameters.items():
        if parameter.default is REQUIRED and name not in varied and name not in fixed:
            raise InputError(f"{request.where(name, 'fixed')}: {model.name} needs a value: give {parameter.expected}")
    return fixed


def _exclusions(axes: tuple[Axis, ...], request: Request, model: Model) -> list[dict[str, list[Any]]]:
    rules = []
    for rule in request.exclude:
        if not isinstance(rule, Mapping) or not rule:
            raise InputError(f"{request.where('exclude')}: give a list of rules such as {{ASI = 1, LSI = 1}}")
        checked = {}
        for name, given in rule.items():
            values = given if isinstance(given, list) else [given]
            with _naming(f"{request.where('exclude')}.{name}"):
                if not values:
                    raise InputError("the list is empty: give the values to leave out")
                if not (name == "case" and any(axis.dim == "case" for axis in axes)):
                    values = [model.parameter(name).check(value, request.folder()) for value in values]
            checked[name] = values
        rules.append(checked)
    return rules


def _check_names(plan: Plan, request: Request, model: Model) -> None:
    with _naming(f"{request.where('model')}" if request.file else model.reference or model.name):
        for name in {"status", "replicate"} & set(plan.names):
            raise InputError(f"parameter {name!r} has the same name as a part of the result: rename it")
        taken = taken_names(plan)
        for name in model.known_outputs:
            check_name(name, "output", taken)
        for dims in model.declared.dims.values():
            for dim in dims:
                check_name(dim, "dimension", taken)


def _check_points(plan: Plan, request: Request, model: Model) -> None:
    if model.declared.check is None:
        return
    points = np.random.default_rng(0).choice(plan.points, min(plan.points, _POINTS_TO_CHECK), replace=False)
    for point in np.sort(points).tolist():
        if not (plan.exclude and plan.excluded[point]):
            place = " ".join(plan.describe(point * plan.replicates)[: len(plan.axes)])
            with _naming(": ".join(filter(None, [str(request.file or ""), place and f"at {place}"]))):
                model.declared.check({name: argument(value) for name, value in plan.parameters(point).items()})


def _limits(request: Request) -> Limits:
    seconds, memory = request.timeout, request.memory_limit
    if seconds is not None and not (isinstance(seconds, numbers.Real) and seconds > 0):
        raise InputError(f"{request.where('timeout')}: {seconds!r} is not allowed: give seconds, above 0")
    if memory is None:
        return Limits(seconds)
    from dask.utils import parse_bytes

    try:
        if (size := parse_bytes(memory)) >= 10**7:
            return Limits(seconds, size)
    except (ValueError, AttributeError):
        pass
    raise InputError(f'{request.where("memory_limit")}: {memory!r} is not allowed: give a size such as "4GB"')
