"""Checks a calibration or a search against its model, and lays out the points of its rounds as plans."""

import json
import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.calibration.observed import Observed
from sweep.analysis.calibration.question import Calibration
from sweep.analysis.questions import Across, Columns, Question
from sweep.analysis.thresholds.question import Search
from sweep.design.axes import Axis, Design
from sweep.design.factors import Factor, read_factors
from sweep.design.labels import LABELS, LONG_NAMES, REPEAT, ROUND, SAMPLED_FROM, SETTING
from sweep.design.plan import Plan
from sweep.errors import InputError, SweepWarning, naming, suggest
from sweep.formats.configuration.questions import CalibrateTable, SolveTable
from sweep.formats.configuration.toml import validate
from sweep.introspection.definition import Model
from sweep.introspection.values import as_numbers, label
from sweep.study.request.exclusions import with_exclusions
from sweep.study.request.model_loader import load_model
from sweep.study.request.request import Request
from sweep.study.request.validation import Study, check_against

_MOST_RUNS = 10**7
_VERSION = 2  # of how rounds choose their points; release 851a03a recorded none
_FARTHEST = 1e-9  # quantile of a prior that the model must accept


@dataclass(frozen=True, eq=False)
class Points:
    """Points that rounds have chosen."""

    setting: np.ndarray  # the number of each one's setting
    rounds: np.ndarray
    columns: Columns

    @classmethod
    def of(cls, setting: int, round_number: int, columns: Columns) -> "Points":
        count = len(next(iter(columns.values())))
        return cls(np.full(count, setting), np.full(count, round_number), columns)

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        return cls(
            np.concatenate([part.setting for part in parts]),
            np.concatenate([part.rounds for part in parts]),
            {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        )

    def where(self, kept: np.ndarray) -> "Points":
        return Points(self.setting[kept], self.rounds[kept], {name: v[kept] for name, v in self.columns.items()})


@dataclass(frozen=True)
class CheckedQuestion:
    study: Study  # its last axis only probes the factors; the others are the settings
    question: Question
    runs: int  # at each setting

    @property
    def settings(self) -> Plan:
        return replace(self.study.plan, axes=self.study.plan.axes[:-1])

    def study_of(self, points: Points) -> Study:
        """All settings share one axis, since each has points of its own."""
        study, settings, probe = self.study, self.settings, self.study.plan.axes[-1]
        columns = settings.columns(points.setting)
        columns |= {name: values.astype(probe.columns[name].dtype) for name, values in points.columns.items()}
        labels = {ROUND: points.rounds}
        if settings.axes:
            labels[SETTING] = points.setting
        plan = replace(study.plan, axes=(Axis("sample", columns),), replicates=1, random=True)
        # Without this, runs at the same values would all share one random stream.
        keys = pd.Series(plan.keys(np.arange(len(points.setting)), plan.defaults)[:, 0])
        labels[REPEAT] = keys.groupby(keys).cumcount().to_numpy()
        attrs: dict[str, Any] = {name: {"long_name": LONG_NAMES[name]} for name in labels}
        for factor in self.question.factors:
            attrs[factor.name] = {SAMPLED_FROM: f"chosen in rounds, within: {factor}"}
        plan = replace(plan, axes=(Axis("sample", columns, labels, attrs),))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SweepWarning)  # a rule may well be idle in one round
            return replace(study, plan=with_exclusions(plan, study.request, study.model))

    def _excludes(self, setting: int, columns: Columns) -> np.ndarray:
        return self.study_of(Points.of(setting, 0, columns)).plan.excluded

    def across(self, quantities: Mapping[str, Mapping[str, str]]) -> Across:
        settings, coords = replace(self.settings, random=False, replicates=1), {}
        for axis in settings.axes:
            for name, values in ({axis.dim: np.arange(len(axis))} | dict(axis.labels) | dict(axis.columns)).items():
                plain = as_numbers(values).tolist()
                if values.dtype == object and set(map(type, plain)) not in ({bool}, {int}, {float}):
                    plain = list(map(label, plain))
                coords[name] = xr.Variable(axis.dim, np.array(plain), quantities.get(name))
        names = [" ".join(settings.describe(point)) for point in range(settings.points)]
        excludes = self._excludes if self.study.request.exclude else None
        return Across(settings.sizes, coords, names, quantities, excludes)


def check_question(request: Request, model: Model | None = None, written: Collection[str] = ()) -> CheckedQuestion:
    """`written` are parameters that name where runs write."""
    assert request.question
    kind, given = request.question
    if request.replicates != 1 or request.common_random_numbers:
        raise InputError(f"{kind} makes each run with a stream of its own: give runs, not replicates or common numbers")
    if any(axis.dim == "sample" for axis in request.design.axes):
        raise InputError(f"{kind} is answered across a grid or cases, not a sample")
    with naming(request.where("model") if request.file else ""):
        model = model or load_model(request.model, request.folder())
    where = f"{request.file}: {kind}." if request.file else ""
    table: Any = validate(CalibrateTable if kind == "calibrate" else SolveTable, given, where)
    if (total := table.runs * request.design.size) > _MOST_RUNS:
        raise InputError(f"runs: {total:,} in all are more than the limit of {_MOST_RUNS:,} for rounds")
    with naming(where.rstrip(".")):
        observed = Observed(table.observed, table.error, request.folder("observed")) if kind == "calibrate" else None
        error_only = _error_only(observed, model) if observed else set()
        factors = [f if f.name in error_only else _typed(f, model) for f in read_factors(table.factors)]
        if all(factor.name in error_only for factor in factors):
            raise InputError("priors: none is a parameter of the model: add those to calibrate")
    study = _probed(request, model, [factor for factor in factors if factor.name not in error_only], written)
    probe = study.plan.axes[-1].columns
    for number, factor in enumerate(factors):
        if factor.choices is not None and factor.name in probe:  # as the model takes them
            factors[number] = replace(factor, choices=probe[factor.name][: len(factor.choices)])
    with naming(where.rstrip(".")):
        question: Question
        if observed:
            question = Calibration(factors, error_only, observed, table.draws)
        else:
            question = Search(factors, table.output, table.target, table.statistic)
        for name in question.outputs if model.is_catalogue else ():
            if name not in model.known_outputs:
                raise InputError(f"{model.name} has no output {name!r}: {suggest(name, model.known_outputs)}")
    described = {factor.name: str(factor) for factor in factors}
    record = {"kind": kind, "version": _VERSION, "runs": table.runs, "factors": described}
    attrs = request.attrs | {"question": json.dumps(record)}
    return CheckedQuestion(replace(study, request=replace(request, attrs=attrs)), question, table.runs)


def _error_only(observed: Observed, model: Model) -> set[str]:
    """The scales that `error` names and that the model does not take."""
    names = set()
    for stated in observed.errors.values():
        if isinstance(stated.scale, str):
            try:
                model.parameter(stated.scale)
            except InputError:
                names.add(stated.scale)
    return names


def _typed(factor: Factor, model: Model) -> Factor:
    if factor.name in {"sample", *LABELS}:
        raise InputError(f"factor {factor.name}: the design needs that name: rename the parameter")
    with naming(f"factor {factor.name}"):
        return factor.as_integer() if model.parameter(factor.name).is_integer else factor


def _probed(request: Request, model: Model, factors: list[Factor], written: Collection[str]) -> Study:
    """The model must take each factor's extremes, or a late round would fail where the first did not."""
    if fixed := [own.name for own in factors if own.name in request.fixed]:
        raise InputError(f"{fixed[0]} is what is being asked for, so it cannot be fixed too: keep one")
    count = max([2 * len(factors) + 1, *(len(own.choices) for own in factors if own.choices is not None)])
    columns = {}
    for number, factor in enumerate(factors):
        shares = np.full(count, 1 / math.e)
        shares[2 * number : 2 * number + 2] = (0, 1) if factor.distribution is None else (_FARTHEST, 1 - _FARTHEST)
        columns[factor.name] = factor.quantile(shares) if factor.choices is None else np.resize(factor.choices, count)
    # As with replicates, a model's default seed gives way to each run's own.
    replicates = 1 if model.is_catalogue else 2
    design = request.design * Design((Axis("sample", columns),))
    overridden = request.overridden | columns.keys()
    probing = replace(request, design=design, replicates=replicates, overridden=overridden)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*leaves nothing out", SweepWarning)
        try:
            return check_against(probing, model, written)
        except InputError as error:
            if "every point is excluded" not in str(error):
                raise
            return check_against(replace(probing, exclude=()), model, written)
