"""A Schaefer posterior, as an assessment reads it: status, priors against posteriors, and the fit to the indices."""

import math

import numpy as np
import xarray as xr

from sweep.introspection.declaration import Quantity
from sweep.models.schaefer.kernel.fit import Problem
from sweep.models.schaefer.kernel.production import SCHAEFER, peak
from sweep.models.schaefer.outputs.projections import run_forward
from sweep.models.schaefer.outputs.suitability import parameters
from sweep.models.shared.bayes.joint import JOINT, joint
from sweep.models.shared.bayes.posterior import DRAW_DIMS, quantiles

QUADRANTS = ("neither", "overfishing", "overfished", "both")
_KOBE_POINTS, _BINS = 300, 40

OUTPUTS = {
    "r": Quantity("intrinsic growth rate", "1/year"),
    "K": Quantity("carrying capacity", "as catch"),
    "q": Quantity("catchability", "index per unit of biomass"),
    "Y0": Quantity("first year's biomass over K; under lognormal process error, its median"),
    "sigma": Quantity("sd of the process error"),
    "tau": Quantity("sd of an index's logarithm, besides its standard errors and their floor"),
    "MSY": Quantity("maximum sustainable yield; rK/4 for Schaefer's shape", "as catch"),
    "B_MSY": Quantity("biomass that gives MSY; K/2 for Schaefer's shape", "as catch"),
    "F_MSY": Quantity("harvest rate that gives MSY; r/2 for Schaefer's shape", "1/year"),
    "depletion": Quantity("biomass over K at the start of the year after the last catch"),
    "biomass": Quantity("biomass at the start of the year", "as catch"),
    "B_BMSY": Quantity("biomass over B_MSY"),
    "F_FMSY": Quantity("the year's catch over its starting biomass, over F_MSY"),
    "catch": Quantity("estimated catch", "as catch"),
    "reported_catch": Quantity("catch in the data", "as catch"),
    "last_year": Quantity("last year of catch fitted", "year"),
    "kobe": Quantity("probability of each Kobe quadrant in the last year of catch"),
    "kobe_B_BMSY": Quantity("B/B_MSY of some draws in the last year of catch"),
    "kobe_F_FMSY": Quantity("F/F_MSY of the same draws"),
    "bin_centre": Quantity("value of a parameter at which its densities are given", "those of each parameter"),
    "prior_density": Quantity("prior density"),
    "posterior_density": Quantity("posterior density"),
    **JOINT,
    "resimulated_biomass": Quantity(
        "biomass from the fitted parameters and catches, with new process error", "as catch"
    ),
    "index_observed": Quantity("index in the data, under the year of the biomass that it measures", "as index"),
    "index_fitted": Quantity("q × biomass at the time of the index", "as index"),
    "index_predicted": Quantity("posterior predictive distribution of the index", "as index"),
    "index_residual": Quantity("logarithm of the observed index over the median fitted one"),
    "predictive_p": Quantity("probability that a replicated index fits worse than the observed one"),
    "runs_p": Quantity("p of a runs test against residuals that keep their sign"),
}


def with_status(posterior: xr.Dataset, shape: float = SCHAEFER) -> xr.Dataset:
    """Adds biomass, the reference points and the status against them to the draws (eq. 10)."""
    biomass, B_MSY, F_MSY = posterior.Y * posterior.K, posterior.K * peak(shape), posterior.r / shape
    status = {"B_BMSY": biomass / B_MSY, "F_FMSY": posterior.catch / biomass / F_MSY}
    return posterior.drop_vars("Y").assign(biomass=biomass, B_MSY=B_MSY, F_MSY=F_MSY, **status)


def kobe(status: xr.Dataset) -> dict[str, xr.DataArray]:
    """Returns the probability of each Kobe quadrant in the last year of catch, and some draws to plot."""
    B, F = (status[name].isel(year=-2).values.ravel() for name in ("B_BMSY", "F_FMSY"))
    shares = np.bincount(2 * (B < 1) + (F > 1), minlength=4) / B.size
    some = np.linspace(0, B.size - 1, _KOBE_POINTS).astype(int)
    points = {name: xr.DataArray(x[some], dims="point") for name, x in (("kobe_B_BMSY", B), ("kobe_F_FMSY", F))}
    return {"kobe": xr.DataArray(shares, {"quadrant": list(QUADRANTS)}), **points}


def densities(problem: Problem, posterior: xr.Dataset) -> dict[str, xr.DataArray]:
    """Returns the prior and posterior density of each free parameter.

    They cover the bulk of the posterior, and as much of the prior as leaves the posterior visible.
    """
    rows = {}
    for label, prior, draws in parameters(problem, posterior):
        if prior.is_free:
            low, high = np.quantile(draws, [0.001, 0.999])
            widest = low - (high - low), high + (high - low)
            prior_low, prior_high = np.clip(prior.quantile(np.array([0.001, 0.999])), *widest)
            edges = np.linspace(min(low, prior_low), max(high, prior_high), _BINS + 1)
            masses = np.diff(prior.cumulative(edges)), np.histogram(draws, edges)[0] / draws.size
            rows[label] = [(edges[1:] + edges[:-1]) / 2, *(mass / np.diff(edges) for mass in masses)]
    columns = zip(("bin_centre", "prior_density", "posterior_density"), zip(*rows.values(), strict=True), strict=False)
    return {
        name: xr.DataArray(list(values), {"parameter": list(rows)}, ("parameter", "bin")) for name, values in columns
    }


def joint_posterior(posterior: xr.Dataset) -> dict[str, xr.DataArray]:
    """Returns some draws, and the correlations, of the parameters of Fig. 4."""
    names = posterior["index"].values if "q" in posterior else ()
    q = {f"q {name}": posterior.q.sel(index=name) for name in names}
    return joint({"K": posterior.K, "r": posterior.r, **q, "Y0": posterior.Y0})


def predictive_checks(problem: Problem, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.DataArray]:
    """Simulates the biomass and the indices anew from each draw, and compares them with the data."""
    catch, start = np.nan_to_num(posterior.catch.values), posterior.Y.isel(year=0, drop=True)
    errors = rng.normal(size=(posterior.sizes["year"], *start.shape))
    Y, _ = run_forward(posterior, start, lambda t, _: catch[..., t], errors, problem.assumed.lognormal, problem.shape)
    resimulated = Y.rename(step="year").assign_coords(year=posterior.year) * posterior.K
    checks = quantiles(xr.Dataset({"resimulated_biomass": resimulated}))
    if "q" not in posterior:
        return checks
    fitted = posterior.q * _measured_biomass(problem, posterior) * posterior.K
    observed = xr.DataArray(problem.stock.indices.to_numpy().T, [posterior["index"], posterior.year])
    sd = posterior.tau
    if problem.known_variances.size:
        sd = (sd**2 + observed.copy(data=problem.known_variances)) ** 0.5
    new_errors = fitted.copy(data=rng.normal(size=fitted.shape))
    checks |= quantiles(xr.Dataset({"index_fitted": fitted, "index_predicted": fitted * np.exp(new_errors * sd)}))
    misfit = ((np.log(observed / fitted) / sd) ** 2).sum("year")
    residual = np.log(observed / checks["index_fitted"].sel(quantile=0.5, drop=True))
    return checks | {
        "index_observed": observed,
        "index_residual": residual,
        "predictive_p": ((new_errors**2).where(observed.notnull()).sum("year") > misfit).mean(DRAW_DIMS),
        "runs_p": xr.DataArray(
            [runs_test(of_index[np.isfinite(of_index)]) for of_index in np.asarray(residual)], [posterior["index"]]
        ),
    }


def _measured_biomass(problem: Problem, posterior: xr.Dataset) -> xr.DataArray:
    """Returns biomass over K at the time of each index. A year without a value takes the index's usual time."""
    times = problem.stock.times
    if times is None:
        return posterior.Y
    known_times = times.where(problem.stock.indices.notna())
    share = xr.DataArray(known_times.fillna(known_times.median()).to_numpy().T, [posterior["index"], posterior.year])
    at_end = posterior.Y.shift(year=-1).fillna(posterior.Y)
    return posterior.Y + (at_end - posterior.Y) * share


def runs_test(residuals: np.ndarray) -> float:
    """Returns Wald and Wolfowitz's exact probability of so few runs of one sign."""
    positive = residuals > 0
    m, n = int(positive.sum()), int((~positive).sum())
    runs = 1 + np.count_nonzero(np.diff(positive))
    if not (m and n):
        return math.nan
    splits = [(k // 2 - 1, (k + 1) // 2 - 1) for k in range(2, runs + 1)]
    ways = sum(math.comb(m - 1, a) * math.comb(n - 1, b) + math.comb(m - 1, b) * math.comb(n - 1, a) for a, b in splits)
    return ways / math.comb(m + n, m)
