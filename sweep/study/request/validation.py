"""Checks a request against its model, before anything starts."""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field

from sweep.design.axes import Design
from sweep.design.plan import Plan, Precision
from sweep.engine.processes.supervisor import Limits
from sweep.engine.work import Work
from sweep.errors import InputError, naming, suggest
from sweep.formats.configuration.toml import Table, validate
from sweep.introspection.definition import Model
from sweep.introspection.values.datafiles import DataFile
from sweep.store.files.manifest import Origin
from sweep.store.runs.layout import MOST_DIMENSIONS
from sweep.study.request.exclusions import with_exclusions
from sweep.study.request.model_loader import load_model
from sweep.study.request.number_types import likely_types
from sweep.study.request.point_checks import with_checked_points
from sweep.study.request.request import Request
from sweep.study.request.values import Values

MOST_RUNS = 10**9


@dataclass(frozen=True)
class Study:
    request: Request
    model: Model
    plan: Plan
    limits: Limits
    files: tuple[DataFile, ...] = ()  # those that the model declares
    workdir: bool = False  # whether the function is given each run's folder
    written: frozenset[str] = frozenset()  # parameters whose text names where runs write
    older_identities: Mapping[str, str] = field(default_factory=dict)  # as in Origin

    def work(self, origin: Origin) -> Work:
        model, declared = self.model, self.model.declared
        return Work(
            model.function,
            declared.dims,
            self.plan,
            origin.seed or 0,
            origin.common_random_numbers,
            takes_rng=model.takes_rng,
            takes_workdir=self.workdir,
            keep=declared.keep,
            files=self.files,
            is_catalogue=model.is_catalogue,
            likely_types=likely_types(model, self.plan),
        )


class _UntilPrecise(Table):
    min: int = Field(10, ge=2, description="the replicates to start with, at least 2")
    max: int = Field(ge=2, description="the most replicates at a point")
    output: str = Field(description="the name of an output")
    error: float = Field(gt=0, description="the Monte Carlo error to reach, above 0")
    relative: bool = Field(False, description="true if error is a share of the mean, else false")


def check(request: Request) -> Study:
    with naming(request.where("model") if request.file else ""):
        model = load_model(request.model, request.folder())
    return check_against(request, model)


def check_against(request: Request, model: Model, written: Collection[str] = ()) -> Study:
    if not isinstance(request.design, Design):
        raise InputError(f"design: a {type(request.design).__name__} is not a design: use sweep.grid or sweep.cases")
    replicates, precision = _replicates(request, model)
    if (size := request.design.size * replicates) > MOST_RUNS:
        raise InputError(
            f"{request.where('design')}: {size:,} runs are more than the limit of {MOST_RUNS:,}: "
            "use fewer values or replicates, or sample the parameters"
        )
    values = Values(request, model, written)
    axes, replicated = values.axes(), replicates > 1
    seeded = model.wants_seed(replicated) and not values.is_set(model.seed_name)
    workdir = model.wants_workdir and not values.is_set("workdir")
    fixed, defaults = values.fixed([model.seed_name] * seeded + ["workdir"] * workdir)
    seed_parameter = model.seed_name * seeded if model.seed_name else None
    plan = Plan(
        axes,
        fixed,
        defaults,
        model.takes_rng or replicated,
        replicates,
        precision,
        seed_parameter=seed_parameter,
        set_by_user=frozenset(filter(values.is_set, fixed)),
    )
    if len(plan.sizes) > MOST_DIMENSIONS:
        raise InputError(
            f"{request.where('design')}: NetCDF holds at most {MOST_DIMENSIONS} dimensions, and this has "
            f"{len(plan.sizes)}: fix the parameters that have one value, or list the points with `cases`"
        )
    plan = with_exclusions(plan, request, model)
    plan = with_checked_points(plan, request, model)
    if request.seed is not None and not (_is_whole(request.seed) and 0 <= request.seed < 2**63):
        raise InputError(f"{request.where('seed')}: {request.seed!r} is not allowed: give a whole number from 0 to 2⁶³")
    return Study(request, model, plan, _limits(request), declared_files(model), workdir, frozenset(written))


def declared_files(model: Model) -> tuple[DataFile, ...]:
    try:
        return tuple(DataFile.read(Path(name).as_posix(), model.home / name, False) for name in model.declared.files)
    except OSError as error:
        raise InputError(f"{model.name}: files: cannot read {error.filename}: {error.strerror}") from None


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()


def _replicates(request: Request, model: Model) -> tuple[int, Precision | None]:
    where, given, precision = request.where("replicates"), request.replicates, None
    if isinstance(given, Mapping):
        rule = validate(_UntilPrecise, dict(given), f"{where}.")
        if rule.min > rule.max:
            raise InputError(f"{where}.min: {rule.min} is above max: give at most {rule.max}")
        if model.declared.outputs and rule.output not in model.known_outputs and model.is_catalogue:
            raise InputError(f"{where}.output: there is no such output: {suggest(rule.output, model.known_outputs)}")
        given, precision = rule.max, Precision(rule.min, rule.output, rule.error, rule.relative)
    if not _is_whole(given) or given < 1:
        raise InputError(f"{where}: {given!r} is not allowed: give a whole number, at least 1")
    if given > 1 and model.is_catalogue and not model.takes_rng:
        raise InputError(f"{where}: {model.name} takes no rng, so its runs cannot be replicated: leave replicates out")
    return int(given), precision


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
