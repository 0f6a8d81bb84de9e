"""The model `multispecies`: its parameters, its outputs and the steps of an assessment.

The defaults are the thornback ray's row of chapter 4's Table A.2, for the BASE run.
"""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr

from sweep.introspection.declaration import Quantity, model
from sweep.models.multispecies import outputs
from sweep.models.multispecies.inputs.problem import problem_of, separated
from sweep.models.multispecies.inputs.stocks import split_years
from sweep.models.schaefer.inputs.priors import Written
from sweep.models.schaefer.kernel.fit import judged
from sweep.models.schaefer.outputs import cautions, projections, status, suitability
from sweep.models.shared.bayes import options
from sweep.models.shared.bayes.diagnostics import DIAGNOSTICS, diagnose
from sweep.models.shared.bayes.joint import JOINT, joint
from sweep.models.shared.bayes.posterior import QUANTILES, quantiles, save
from sweep.models.shared.citations import CHAPTER_4
from sweep.models.shared.stock_tables.series import FirstYear, IndexLag, Peel

_ESTIMATES = ("r", "K", "q", "MSY", "B_MSY", "F_MSY", "depletion", "biomass", "B_BMSY", "F_FMSY")
_FITS = ("catch", "reported_catch", "last_year", "index_observed", "index_fitted")


def _check(parameters: Mapping[str, Any]) -> None:
    options.require_sampler()
    problem = problem_of(parameters)
    if parameters["separately"]:
        separated(problem, parameters)


@model(
    outputs={
        **{name: status.OUTPUTS[name] for name in (*_ESTIMATES, *_FITS)},
        "sigma": Quantity("sd of the process error; if fitted separately, the draws of all species together"),
        "Y0": Quantity("first year's biomass over K"),
        "composition": Quantity("share of the community's biomass"),
        "mean_composition": Quantity("posterior mean share of the community's biomass"),
        "unfished_composition": Quantity("share of the summed carrying capacities"),
        **JOINT,
        **projections.PROJECTIONS,
        "informative": Quantity("1 if the species' index moves beyond its noise"),
        "reading": Quantity("what each column of the data was taken for"),
        "flags": Quantity("the ray's defaults that are in force, on other data"),
        **DIAGNOSTICS,
    },
    citation=CHAPTER_4,
    analysis="sweep.models.multispecies.findings",
    check=_check,
)
def multispecies(
    data: Annotated[Path, Quantity("table of year, total, and landings_SPECIES and index_SPECIES for each species")],
    priors: Annotated[
        Path | None, Quantity("table of species with their own prior_r, prior_K, prior_Y0, prior_q or index_cv")
    ] = None,
    prior_r: Annotated[Written, Quantity("prior of a species' growth rate", "1/year")] = "beta_mode(0.105, 0.05)",
    prior_K: Annotated[
        Written, Quantity("prior of a species' carrying capacity", "as catch")
    ] = "uniform(2000, 250000)",
    prior_Y0: Annotated[Written, Quantity("prior of a species' first biomass over K")] = "beta_mode(0.8, 0.1)",
    prior_q: Annotated[Written, Quantity("prior of a species' catchability")] = "beta(1, 3)",
    prior_process_precision: Annotated[Written, Quantity("prior of 1/σ², which all species share")] = "gamma(400, 1)",
    index_cv: Annotated[float, Quantity("sd of an index's error over the index's mean", gt=0, le=100)] = 0.2,
    landings_cv: Annotated[
        float, Quantity("CV of a species' landings about its share of the total", gt=0, le=100)
    ] = 0.2,
    index_lag: IndexLag = 0,
    first_year: FirstYear = None,
    horizon: projections.Horizon = 10,
    future_harvest: projections.FutureHarvest = (0.0, 0.5, 1.0),
    limit: projections.Limit = 0.3,
    chains: options.Chains = 4,
    draws: options.Draws = 1000,
    tune: options.Tune = 200,
    target_accept: options.TargetAccept = 0.9,
    save_posterior: options.PosteriorFolder = "",
    *,
    peel: Peel = 0,
    separately: Annotated[
        bool, Quantity("fit the single-species model to each species instead, with the same data and priors")
    ] = False,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Fit Schaefer models to several species at once, from grouped landings and later species data."""
    parameters = dict(locals())
    problem = problem_of(parameters)
    community = problem.community
    fitted = separated(problem, parameters) if separately else problem
    posterior, trace = fitted.fit(rng, chains=chains, draws=draws, tune=tune, target_accept=target_accept)
    assessed = status.with_status(posterior)
    assessed["composition"] = assessed.biomass / assessed.biomass.sum("species")
    assessed["unfished_composition"] = assessed.K / assessed.K.sum("species")
    informative = {name: suitability.has_signal(index) for name, index in community.indices.items()}
    rules = projections.recent_harvest_rules(posterior, future_harvest)
    defaults = {name: parameter.default for name, parameter in inspect.signature(multispecies).parameters.items()}
    inherited = outputs.inherited(parameters, defaults, community)
    advice = []
    if inherited:
        advice.append(f"{cautions.still_the_rays(inherited)}: set your own, in priors or for all species.")
    advice += outputs.warnings(problem, posterior, informative)
    advice += outputs.overruled(parameters, defaults, community.species)
    if separately:
        advice += split_years(community)
    by_year = [posterior.species, posterior.year]
    return {
        **quantiles(assessed.assign(index_fitted=assessed.q * assessed.biomass)),
        "sigma": posterior.sigma.quantile(QUANTILES),
        **joint({name: posterior[name] for name in ("K", "r", "q", "Y0")}),
        "last_year": int(community.totals.index[-1]),
        "mean_composition": assessed.composition.mean(["chain", "draw"]),
        "reported_catch": xr.DataArray(community.landings.to_numpy().T, by_year),
        "index_observed": xr.DataArray(community.indices.to_numpy().T, by_year),
        **projections.project(posterior, rules, horizon, limit, False, rng),
        "informative": xr.DataArray(np.array(list(informative.values()), int), [posterior.species]),
        "reading": xr.DataArray(list(community.reading.values()), {"column": list(community.reading)}),
        "flags": f"ray's defaults ({', '.join(inherited)})" if inherited else "",
        **diagnose(judged(posterior), trace, advice),
        "posterior_file": save(assessed, trace, save_posterior, "multispecies"),
    }
