"""`schaefer`."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr

from sweep.model import Quantity, model
from sweep.models.bayes.diagnostics import DIAGNOSTICS, diagnose
from sweep.models.bayes.options import require_sampler
from sweep.models.bayes.posterior import quantiles, save
from sweep.models.biomass import CHAPTER_3, projections, status, suitability
from sweep.models.biomass.assumptions import Assumptions
from sweep.models.biomass.fit import Problem, judged
from sweep.models.biomass.series import FirstYear, IndexLag
from sweep.models.biomass.stock import read_stock
from sweep.models.signatures import takes

_NOISY_PROJECTION = (
    "The normal process error is large beside this stock, so projections can collapse without fishing: "
    "compare process_error=lognormal."
)


def _problem(parameters: Mapping[str, Any]) -> Problem:
    stock = read_stock(**{name: parameters[name] for name in inspect.signature(read_stock).parameters})
    problem = Problem(stock, Assumptions.among(parameters), parameters["epsilon"])
    suitability.refuse_unsuited_priors(problem)
    return problem


def _check(parameters: Mapping[str, Any]) -> None:
    require_sampler()
    _problem(parameters)


@model(
    outputs={
        **status.OUTPUTS,
        **projections.PROJECTIONS,
        "informative": Quantity("1 if there is a depletion estimate, or an index that moves beyond its noise"),
        **DIAGNOSTICS,
    },
    citation=f"{CHAPTER_3}; Meyer and Millar (1999) for lognormal process error",
    analysis="sweep.models.biomass.findings",
    check=_check,
)
@takes(Assumptions)
def schaefer(
    data: Annotated[Path, Quantity("table of year, catch and any number of biomass indices")],
    catch_column: Annotated[str, Quantity("column of the catch, if its name does not tell")] = "",
    indices: Annotated[tuple[str, ...] | None, Quantity("columns to fit as indices; all others if not given")] = None,
    index_lag: IndexLag = 0,
    first_year: FirstYear = None,
    peel: Annotated[int, Quantity("last years to leave out, for a retrospective analysis", "year", ge=0)] = 0,
    d: Annotated[float | None, Quantity("an outside estimate of biomass over K", gt=0, lt=1)] = None,
    epsilon: Annotated[float, Quantity("sd of d", ge=0.001, le=1)] = 0.05,
    d_year: Annotated[int | None, Quantity("year of d; the one after the last catch if not given", "year")] = None,
    horizon: projections.Horizon = 10,
    future_catch: Annotated[
        tuple[float, ...] | None,
        Quantity("projected yearly catches; the last three years' mean if not given", "as catch", ge=0, le=1e300),
    ] = None,
    future_harvest: projections.FutureHarvest = (0.0, 0.5, 1.0),
    future_F_FMSY: Annotated[tuple[float, ...], Quantity("projected harvest rates over F_MSY", ge=0, le=1000)] = (1.0,),
    limit: projections.Limit = 0.3,
    *,
    rng: np.random.Generator,
    **assumptions: Any,
) -> dict[str, Any]:
    """Fit a Bayesian state-space Schaefer model to catches, with indices, a depletion estimate, both or neither."""
    problem = _problem(locals() | assumptions)
    assumed, landings = problem.assumed, problem.stock.landings
    trace = problem.sample(rng)
    posterior = problem.posterior(trace)
    assessed = status.with_status(posterior)

    catches = {f"catch {catch:.10g}": catch for catch in future_catch or ()}
    if future_catch is None:
        catches["recent catch"] = landings.iloc[-projections.RECENT_YEARS :].mean()
    rules = {label: projections.constant_catch(catch) for label, catch in catches.items()}
    rules |= projections.recent_harvest_rules(posterior, future_harvest)
    rules |= {f"{own:.10g} × F_MSY": projections.constant_rate(own * assessed.F_MSY.values) for own in future_F_FMSY}

    uninformative = suitability.lack_of_information(problem)
    warnings = [*uninformative, *suitability.prior_conflicts(problem, posterior), *problem.stock.notes]
    if horizon and not assumed.lognormal and (posterior.depletion / posterior.sigma).median() < 3:
        warnings.append(_NOISY_PROJECTION)
    return {
        **quantiles(assessed),
        "reported_catch": xr.DataArray(landings.reindex(posterior.year.values).to_numpy(), [posterior.year]),
        "last_year": int(landings.index[-1]),
        **status.kobe(assessed),
        **status.densities(problem, posterior),
        **status.predictive_checks(problem, posterior, rng),
        **projections.project(posterior, rules, horizon, limit, assumed.lognormal, rng),
        "informative": int(not uninformative),
        **diagnose(judged(posterior), trace, [*warnings, *assumed.notes()]),
        "posterior_file": save(assessed, trace, assumed.save_posterior, "schaefer"),
    }
