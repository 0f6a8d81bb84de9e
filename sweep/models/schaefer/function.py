"""The model `schaefer`: its parameters, its outputs and the steps of an assessment."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr

from sweep.introspection.declaration import Quantity, model
from sweep.models.schaefer.inputs import scenarios
from sweep.models.schaefer.inputs.assumptions import Assumptions
from sweep.models.schaefer.inputs.generic_priors import sample_until_settled
from sweep.models.schaefer.inputs.problem import problem_of
from sweep.models.schaefer.kernel.fit import judged
from sweep.models.schaefer.outputs import cautions, projections, status, suitability
from sweep.models.shared.bayes.diagnostics import DIAGNOSTICS, diagnose
from sweep.models.shared.bayes.options import require_sampler
from sweep.models.shared.bayes.posterior import quantiles, save
from sweep.models.shared.citations import CHAPTER_3
from sweep.models.shared.signatures import takes
from sweep.models.shared.stock_tables.index_errors import Scale
from sweep.models.shared.stock_tables.series import FirstYear, IndexLag, Peel
from sweep.models.shared.stock_tables.timing import IndexTime
from sweep.models.shared.stock_tables.years import Caution

_NOISY_PROJECTION = (
    "The normal process error is large beside this stock, so projections can collapse without fishing: "
    "compare process_error=lognormal."
)


def _check(parameters: Mapping[str, Any]) -> None:
    require_sampler()
    problem_of(parameters)


def _texts(texts: Mapping[str, str], dim: str) -> xr.DataArray:
    return xr.DataArray(list(texts.values()), {dim: list(texts)})


@model(
    outputs={
        **status.OUTPUTS,
        **projections.PROJECTIONS,
        "advice_year": Quantity("first year in which the scenarios differ, after any interim years", "year"),
        "reading": Quantity("what each column of the data was taken for"),
        "assumed": Quantity("each prior and setting in force"),
        "flags": Quantity("the reasons for care in `warning` that bear on the status, in a few words"),
        "informative": Quantity("1 if there is a depletion estimate, or an index that moves beyond its noise"),
        **DIAGNOSTICS,
    },
    citation=f"{CHAPTER_3}; Meyer and Millar (1999) for lognormal process error; "
    "Winker, Carvalho and Kapur (2018) for the shape and yearly errors",
    analysis="sweep.models.schaefer.findings",
    check=_check,
)
@takes(Assumptions)
def schaefer(
    data: Annotated[Path, Quantity("table of year, catch and any number of biomass indices")],
    catch_column: Annotated[
        str | tuple[str, ...], Quantity("column of the catch if its name does not tell, or several to add up")
    ] = "",
    indices: Annotated[
        tuple[str, ...] | None, Quantity("columns to fit as indices; found by name if not given")
    ] = None,
    index_lag: IndexLag = 0,
    first_year: FirstYear = None,
    peel: Peel = 0,
    d: Annotated[float | None, Quantity("an outside estimate of biomass over K", gt=0, lt=1)] = None,
    epsilon: Annotated[float, Quantity("sd of d", ge=0.001, le=1)] = 0.05,
    d_year: Annotated[int | None, Quantity("year of d; the one after the last catch if not given", "year")] = None,
    horizon: projections.Horizon = 10,
    future_catch: Annotated[
        scenarios.Catches | None,
        Quantity(
            "scenarios of constant catch, or lists by year; by default the last three years' mean",
            "as catch",
            ge=0,
            le=1e300,
        ),
    ] = None,
    future_harvest: projections.FutureHarvest = (0.0, 0.5, 1.0),
    future_F_FMSY: Annotated[tuple[float, ...], Quantity("projected harvest rates over F_MSY", ge=0, le=1000)] = (1.0,),
    limit: projections.Limit = 0.3,
    *,
    priors: Annotated[
        Literal["thesis", "generic"],
        Quantity("the priors that are not set: the thornback ray's, or scaled to the data"),
    ] = "thesis",
    prior_MSY: Annotated[str | None, Quantity("prior of MSY, in place of prior_K", "as catch")] = None,
    shape: Annotated[
        float | Literal["schaefer", "fox"], Quantity("Pella and Tomlinson's m: 2 is Schaefer's, 1 Fox's", ge=0.2, le=10)
    ] = 2.0,
    BMSY_K: Annotated[float | None, Quantity("B_MSY over K, in place of shape", ge=0.15, le=0.75)] = None,
    interim_catch: Annotated[
        scenarios.Interim,
        Quantity(
            "catch of each year before the scenarios start; recent is the last three years' mean",
            "as catch",
            ge=0,
            le=1e300,
        ),
    ] = (),
    stock: Annotated[str, Quantity("the stock to assess, in a table of several")] = "",
    sheets: Annotated[tuple[str, ...], Quantity("sheets of the workbook to read and join by year")] = (),
    index_data: Annotated[Path | None, Quantity("table of year and indices, if they are not in data")] = None,
    se_data: Annotated[Path | None, Quantity("table of year and each index's standard error")] = None,
    index_se: Annotated[
        bool | tuple[str, ...] | None,
        Quantity("use the indices' standard errors, or the column of each; by default with se_data or priors=generic"),
    ] = None,
    se_scale: Annotated[
        Scale | None, Quantity("what the standard errors are, if their names and sizes do not tell")
    ] = None,
    index_error_floor: Annotated[
        float | None, Quantity("least sd of a log index; by default 0, or 0.05 with priors=generic", ge=0, le=5)
    ] = None,
    index_time: Annotated[
        IndexTime,
        Quantity(
            "share of its year that has passed when an index is measured, or its column of times; or one for each"
        ),
    ] = None,
    rng: np.random.Generator,
    **assumptions: Any,
) -> dict[str, Any]:
    """Fit a Bayesian surplus production model to catches, with indices, a depletion estimate, both or neither."""
    problem = problem_of(locals() | assumptions)
    assumed, landings = problem.assumed, problem.stock.landings
    trace = sample_until_settled(problem, rng) if problem.is_generic else problem.sample(rng)
    posterior = problem.posterior(trace)
    assessed = status.with_status(posterior, problem.shape)
    interim = scenarios.interim_catches(interim_catch, landings)
    rules = scenarios.rules(posterior, assessed.F_MSY, landings, future_catch, future_harvest, future_F_FMSY, interim)
    checks = status.predictive_checks(problem, posterior, rng)

    uninformative = suitability.lack_of_information(problem)
    raised = [
        *cautions.inherited(problem),
        *cautions.cropped_start(problem),
        *problem.stock.cautions,
        *cautions.failed_runs_tests(checks.get("runs_p")),
        *cautions.undecided_status(problem, assessed),
        *cautions.undecided_growth(problem, posterior),
        *(Caution("prior conflict", text) for text in suitability.prior_conflicts(problem, posterior)),
    ]
    warnings = [*uninformative, *(caution.sentence for caution in raised), *problem.stock.notes]
    if horizon and not assumed.lognormal and (posterior.depletion / posterior.sigma).median() < 3:
        warnings.append(_NOISY_PROJECTION)
    if problem.is_generic and "process_error" not in problem.generic:
        warnings.append("process_error has no effect with priors=generic, under which it is always lognormal.")
    diagnostics = diagnose(judged(posterior), trace, [*warnings, *assumed.notes()])
    # What a projection from the saved draws must know of their fit.
    about_fit = {"process_error": "lognormal" if assumed.lognormal else "normal", "warning": diagnostics["warning"]}
    return {
        **quantiles(assessed),
        "reported_catch": xr.DataArray(landings.reindex(posterior.year.values).to_numpy(), [posterior.year]),
        "last_year": int(landings.index[-1]),
        **status.kobe(assessed),
        **status.densities(problem, posterior),
        **status.joint_posterior(posterior),
        **checks,
        **projections.project(posterior, rules, horizon, limit, assumed.lognormal, rng, problem.shape),
        "advice_year": int(landings.index[-1]) + 1 + len(interim),
        "informative": int(not uninformative),
        "reading": _texts(problem.stock.reading, "column"),
        "assumed": _texts(cautions.settings(problem), "setting"),
        "flags": ", ".join(dict.fromkeys(caution.flag for caution in raised if caution.flag)),
        **diagnostics,
        "posterior_file": save(assessed.assign_attrs(about_fit), trace, assumed.save_posterior, "schaefer"),
    }
