"""Runs each posterior draw forward, with fresh process error."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated

import numpy as np
import xarray as xr

from sweep.introspection.declaration import Quantity
from sweep.models.schaefer.kernel.production import SCHAEFER, grown, peak
from sweep.models.shared.bayes.posterior import quantiles

RECENT_YEARS = 3
_ROUNDING = 1e-9
Rule = Callable[[int, np.ndarray], np.ndarray]  # a year's position and biomass → its catch

Horizon = Annotated[int, Quantity("years to project; 0 for none", "year", ge=0, le=200)]
FutureHarvest = Annotated[
    tuple[float, ...], Quantity("projected harvest rates, as multiples of the last three years' mean", ge=0, le=1000)
]
Limit = Annotated[float, Quantity("limit reference point, as a share of B_MSY", gt=0, le=2)]

PROJECTIONS = {
    "projected_B_BMSY": Quantity("projected biomass over B_MSY"),
    "projected_catch": Quantity("projected catch", "as catch"),
    "risk_below_BMSY": Quantity("probability that biomass is below B_MSY"),
    "risk_below_limit": Quantity("probability that biomass is below the limit"),
    "risk_overfishing": Quantity("probability that the scenario asks for a harvest rate above F_MSY"),
    "risk_collapse": Quantity("probability that biomass has fallen to 0"),
}


def run_forward(
    posterior: xr.Dataset, Y: xr.DataArray, rule: Rule, errors: np.ndarray, lognormal: bool, shape: float = SCHAEFER
) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns biomass over K and catch along `step`, starting from Y.

    A catch is at most the stock, and a stock at 0 stays there.
    """
    r, K, sigma = (posterior[name].broadcast_like(Y).transpose(*Y.dims).values for name in ("r", "K", "sigma"))
    now = Y.values
    path, catches = [], []
    for t, error in enumerate(errors):
        available = np.maximum(grown(now, r, shape), 0)
        removed = np.minimum(rule(t, now * K) / K, available)
        path.append(now)
        catches.append(removed * K)
        mean = available - removed
        if lognormal:
            now = mean * np.exp(sigma * error)
        else:
            survives = mean > 0
            now = survives * np.clip(mean + sigma * error, 0, 1 + 3 * sigma)
    return xr.DataArray(path, Y.coords, ("step", *Y.dims)), xr.DataArray(catches, Y.coords, ("step", *Y.dims))


def constant_catch(catch: float) -> Rule:
    """Returns the rule that takes the same catch every year."""
    return lambda _, biomass: np.full(biomass.shape, catch)


def scheduled_catch(catches: Sequence[float]) -> Rule:
    """Returns the rule that takes these catches in turn, and then repeats the last."""
    return lambda t, biomass: np.full(biomass.shape, float(catches[min(t, len(catches) - 1)]))


def after_interim(catches: Sequence[float], rule: Rule) -> Rule:
    """Returns the rule that takes these catches in the first years, and then follows `rule`."""
    return lambda t, biomass: (
        np.full(biomass.shape, catches[t]) if t < len(catches) else rule(t - len(catches), biomass)
    )


def constant_rate(rate: np.ndarray) -> Rule:
    """Returns the rule that takes the same share of the biomass every year. `rate` has a value for each draw."""
    return lambda _, biomass: rate * biomass


def recent_harvest_rules(posterior: xr.Dataset, multiples: tuple[float, ...]) -> dict[str, Rule]:
    """Returns, by label, a rule for each multiple of the mean harvest rate of the last years."""
    recent = posterior.isel(year=slice(-RECENT_YEARS - 1, -1))
    rate = (recent.catch / (recent.Y * recent.K)).mean("year").values
    return {f"{multiple:.10g} × recent harvest rate": constant_rate(multiple * rate) for multiple in multiples}


def project(
    posterior: xr.Dataset,
    rules: Mapping[str, Rule],
    horizon: int,
    limit: float,
    lognormal: bool,
    rng: np.random.Generator,
    shape: float = SCHAEFER,
) -> dict[str, xr.DataArray]:
    """Projects each scenario from the year after the last catch, and returns its quantiles and risks.

    Scenarios share their process errors, so they differ only by fishing.
    """
    if not (horizon and rules):
        return {}
    start, first_year = posterior.Y.isel(year=-1, drop=True), int(posterior.year[-1])
    errors = rng.normal(size=(horizon + 1, *start.shape))
    scenarios = []
    for rule in rules.values():
        Y, catch = run_forward(posterior, start, rule, errors, lognormal, shape)
        # The rate that the scenario asks for, so that a collapse does not pass for light fishing.
        biomass = np.maximum(Y, 1e-12) * posterior.K
        asked = biomass.copy(data=[rule(t, of_year) for t, of_year in enumerate(biomass.values)]) / biomass
        B_BMSY = Y / peak(shape)
        events = {"risk_below_BMSY": B_BMSY < 1, "risk_below_limit": limit > B_BMSY, "risk_collapse": Y == 0}
        risks = xr.Dataset(events | {"risk_overfishing": asked > (1 + _ROUNDING) * posterior.r / shape})
        spread = quantiles(xr.Dataset({"projected_B_BMSY": B_BMSY, "projected_catch": catch}))
        scenarios.append(risks.mean(["chain", "draw"]).assign(spread))
    joined = xr.concat(scenarios, "scenario").rename(step="projection_year").transpose("quantile", "scenario", ...)
    joined = joined.assign_coords(scenario=list(rules), projection_year=first_year + np.arange(horizon + 1))
    return {str(name): variable for name, variable in joined.data_vars.items()}
