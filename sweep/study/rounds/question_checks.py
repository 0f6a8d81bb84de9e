"""Checks a calibration, a search or an optimisation against its model, before anything runs."""

import json
import math
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.analysis.calibration.observed import Observed
from sweep.analysis.calibration.question import Calibration
from sweep.analysis.optimisation.goals import read_goals
from sweep.analysis.optimisation.question import Optimisation
from sweep.analysis.optimisation.uncertain import FromFactors, Uncertain
from sweep.analysis.questions import Question
from sweep.analysis.thresholds.question import Search
from sweep.design.axes import Axis, Design
from sweep.design.correlations import read_correlations
from sweep.design.factors import Factor, read_factors
from sweep.design.joint import Joint, joint_of
from sweep.design.labels import LABELS
from sweep.design.regions import Region
from sweep.design.vectors import as_parameters, closed, marginal
from sweep.errors import InputError, SweepWarning, naming, suggest
from sweep.formats.configuration.questions import CalibrateTable, OptimizeTable, SolveTable
from sweep.formats.configuration.toml import validate
from sweep.introspection.definition import Model
from sweep.study.request.model_loader import load_model
from sweep.study.request.request import Request
from sweep.study.request.validation import Study, check_against
from sweep.study.rounds.posteriors import draws_of, is_posterior, read_posterior, spans_of
from sweep.study.rounds.question_plans import CheckedQuestion

_MOST_RUNS = 10**7
_VERSION = 2  # of how rounds choose their points; release 851a03a recorded none
_FARTHEST = 1e-9  # quantile of a prior that the model must accept


def check_question(request: Request, model: Model | None = None, written: Collection[str] = ()) -> CheckedQuestion:
    """Checks the request's question, or raises. `written` are parameters that name where runs write."""
    assert request.question
    kind, settings = request.question
    _check_design(request, kind)
    if model is None:
        with naming(request.where("model") if request.file else ""):
            model = load_model(request.model, request.folder())
    where = f"{request.file}: {kind}" if request.file else ""
    table_class, check_table = _KINDS[kind]
    table: Any = validate(table_class, settings, f"{where}." if where else "")
    total = table.runs * request.design.size
    if total > _MOST_RUNS:
        raise InputError(f"runs: {total:,} in all are more than the limit of {_MOST_RUNS:,} for rounds")
    study, question, factors = check_table(table, _Context(request, model, written, where))
    with naming(where):
        _check_outputs(question, model)
    described = {factor.name: str(marginal(factor)) for factor in factors}
    record = {"kind": kind, "version": _VERSION, "runs": table.runs, "factors": described}
    attrs = request.attrs | {"question": json.dumps(record)}
    # An optimisation keeps to its region by itself.
    region = question.region if isinstance(question, Calibration) else None
    return CheckedQuestion(replace(study, request=replace(request, attrs=attrs)), question, table.runs, region)


def _check_design(request: Request, kind: str) -> None:
    if request.replicates != 1 or request.common_random_numbers:
        raise InputError(f"{kind} makes each run with a stream of its own: give runs, not replicates or common numbers")
    if any(axis.dim == "sample" for axis in request.design.axes):
        raise InputError(f"{kind} is answered across a grid or cases, not a sample")


def _check_outputs(question: Question, model: Model) -> None:
    """Only the catalogue's outputs are known for certain before a run."""
    if not model.is_catalogue:
        return
    for name in question.outputs:
        if name not in model.known_outputs:
            raise InputError(f"{model.name} has no output {name!r}: {suggest(name, model.known_outputs)}")


@dataclass(frozen=True)
class _Context:
    """What a question's table is checked against."""

    request: Request
    model: Model
    written: Collection[str]
    where: str  # how a message names the table


def _check_calibration(table: CalibrateTable, context: _Context) -> tuple[Study, Question, list[Factor]]:
    with naming(context.where):
        observed = Observed(table.observed, table.error, context.request.folder("observed"))
        error_only = _error_only(observed, context.model)
        factors = [
            factor if factor.name in error_only else _typed(factor, context.model)
            for factor in read_factors(table.factors, with_vectors=True)
        ]
        of_model = [factor for factor in factors if factor.name not in error_only]
        if not of_model:
            raise InputError("priors: none is a parameter of the model: add those to calibrate")
    study = _probed(context, of_model)
    factors = _with_checked_choices(factors, study)
    with naming(context.where):
        priors = joint_of(factors, table.correlation, table.where)
        return study, Calibration(priors, error_only, observed, table.draws), factors


def _check_search(table: SolveTable, context: _Context) -> tuple[Study, Question, list[Factor]]:
    with naming(context.where):
        factors = [_typed(factor, context.model) for factor in read_factors(table.factors)]
    study = _probed(context, factors)
    factors = _with_checked_choices(factors, study)
    with naming(context.where):
        return study, Search(factors, table.output, table.target, table.statistic), factors


def _check_optimisation(table: OptimizeTable, context: _Context) -> tuple[Study, Question, list[Factor]]:
    posterior = None
    unknowns: list[Factor] = []
    with naming(context.where):
        goals = read_goals(table.maximize, table.minimize, table.limits, table.statistic)
        ranges = [_typed(factor, context.model) for factor in read_factors(table.factors, with_vectors=True)]
        with naming("uncertain"):
            if is_posterior(table.uncertain):
                posterior = read_posterior(table.uncertain, context.request.folder("uncertain"))
                unknowns = spans_of(posterior)
            elif table.uncertain is not None:
                unknowns = read_factors(table.uncertain, with_vectors=True)
            unknowns = [_typed(factor, context.model) for factor in unknowns]
            if in_both := {factor.parameter for factor in ranges} & {factor.parameter for factor in unknowns}:
                raise InputError(f"{min(in_both)} is in ranges too: a parameter is either chosen or not known")
    study = _probed(context, ranges + unknowns)
    ranges = _with_checked_choices(ranges, study)
    unknowns = _with_checked_choices(unknowns, study)
    setting_names = [name for axis in context.request.design.axes for name in (axis.dim, *axis.columns)]
    with naming(context.where):
        of_ranges, of_unknowns = _split_dependence(table, ranges, unknowns)
        uncertain: Uncertain | None = None
        if posterior is not None:
            if of_unknowns.tied:
                raise InputError("uncertain: draws bring their dependence with them: leave out correlation and where")
            uncertain = draws_of(posterior, unknowns)
        elif unknowns:
            uncertain = FromFactors(of_unknowns)
        question = Optimisation(ranges, goals, uncertain, table.runs, setting_names, of_ranges.region)
    return study, question, ranges + unknowns


def _split_dependence(table: OptimizeTable, ranges: list[Factor], unknowns: list[Factor]) -> tuple[Joint, Joint]:
    """Gives the correlations and each condition of `where` to the ranges or to the uncertain parameters."""
    chosen = {factor.name for factor in ranges}
    correlations = read_correlations(table.correlation, ranges + unknowns)
    if in_ranges := sorted(chosen & set(correlations.names)):
        raise InputError(f"correlation: {in_ranges[0]} is chosen, and only uncertain parameters can be correlated")
    conditions = table.where if isinstance(table.where, list | tuple) else [table.where]
    on_ranges, on_unknowns = [], []
    for condition in conditions:
        if condition is None:
            continue
        names = set(Region(condition, ranges + unknowns).names)
        if names <= chosen:
            on_ranges.append(condition)
        elif names.isdisjoint(chosen):
            on_unknowns.append(condition)
        else:
            raise InputError(
                "where: a decision cannot depend on what is not known: give a list of conditions, each on ranges "
                "only or on uncertain parameters only, or use limits"
            )
    of_ranges = Joint(ranges, region=_region_of(on_ranges, ranges))
    of_unknowns = Joint(unknowns, correlations, _region_of(on_unknowns, unknowns))
    of_ranges.share_inside()
    of_unknowns.share_inside()
    return of_ranges, of_unknowns


def _region_of(conditions: list[Any], factors: list[Factor]) -> Region | None:
    if not conditions:
        return None
    return Region(conditions[0] if len(conditions) == 1 else conditions, factors)


# Each kind of question: its table in an experiment file, and the function that checks that table.
_KINDS: dict[str, tuple[Any, Callable[[Any, _Context], tuple[Study, Question, list[Factor]]]]] = {
    "calibrate": (CalibrateTable, _check_calibration),
    "solve": (SolveTable, _check_search),
    "optimize": (OptimizeTable, _check_optimisation),
}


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
    with naming(f"factor {factor.parameter}"):
        return factor.as_integer() if model.parameter(factor.parameter).is_integer else factor


def _with_checked_choices(factors: list[Factor], probed: Study) -> list[Factor]:
    """Each factor's choices become the values that the model takes, such as an enum's members for their names."""
    columns = probed.plan.axes[-1].columns
    checked = []
    for factor in factors:
        if factor.choices is not None and factor.name in columns:
            factor = replace(factor, choices=columns[factor.name][: len(factor.choices)])
        checked.append(factor)
    return checked


def _probed(context: _Context, factors: list[Factor]) -> Study:
    """The model must take each factor's extremes, or a late round would fail where the first did not."""
    request = context.request
    for factor in factors:
        if factor.parameter in request.fixed:
            raise InputError(f"{factor.parameter} is what is being asked for, so it cannot be fixed too: keep one")
    columns = as_parameters(factors, closed(factors, _extremes(factors)))
    probing = replace(
        request,
        design=request.design * Design((Axis("sample", columns),)),
        # As with replicates, a model's default seed gives way to each run's own.
        replicates=1 if context.model.is_catalogue else 2,
        overridden=request.overridden | columns.keys(),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*leaves nothing out", SweepWarning)
        try:
            return check_against(probing, context.model, context.written)
        except InputError as error:
            if "every point is excluded" not in str(error):
                raise
            return check_against(replace(probing, exclude=()), context.model, context.written)


def _extremes(factors: list[Factor]) -> dict[str, np.ndarray]:
    """Points at which each factor in turn is at its two ends, and among which every choice occurs."""
    choice_counts = [len(factor.choices) for factor in factors if factor.choices is not None]
    count = max([2 * len(factors) + 1, *choice_counts])
    columns = {}
    for number, factor in enumerate(factors):
        if factor.choices is not None:
            columns[factor.name] = np.resize(factor.choices, count)
            continue
        quantiles = np.full(count, 1 / math.e)  # no round number, so that a continuous factor has a fraction
        quantiles[2 * number : 2 * number + 2] = (0, 1) if factor.distribution is None else (_FARTHEST, 1 - _FARTHEST)
        columns[factor.name] = factor.quantile(quantiles)
    return columns
