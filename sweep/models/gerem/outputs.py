"""What is reported of a posterior: indices, shares, catchments, the fit of each series, and priors that pinch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline
from scipy.special import logsumexp

from sweep.introspection.declaration import Quantity
from sweep.models.gerem.inputs.settings import Settings
from sweep.models.gerem.inputs.tables import Monitoring
from sweep.models.shared.bayes.posterior import DRAW_DIMS, QUANTILES, quantiles

_AREA_KNOTS = 32
_EDGE = 0.1  # of a uniform prior's width
MISFIT_LIMIT = 3.0

OUTPUTS = {
    "recruitment": Quantity("recruitment to the whole area", "kg"),
    "recruitment_index": Quantity("recruitment as a share of its mean in the reference years"),
    "zone_recruitment": Quantity("recruitment to a zone", "kg"),
    "zone_index": Quantity("a zone's recruitment as a share of its mean in the reference years"),
    "zone_share": Quantity("a zone's share of recruitment"),
    "catchment_recruitment": Quantity("expected recruitment to a catchment", "kg"),
    "minimum_year": Quantity("year of the lowest median index", "year"),
    "minimum_index": Quantity("the index in minimum_year"),
    "minimum_probability": Quantity("probability that a year's recruitment is the lowest"),
    "in_reference": Quantity("1 for the reference years"),
    "beta": Quantity("power of catchment area in a catchment's weight"),
    "sigma_R": Quantity("standard deviation of the yearly change in log recruitment"),
    "gamma": Quantity("Dirichlet concentration of the first year's shares"),
    "q": Quantity("scaling factor of a series", "1, or 1/kg if relative"),
    "sigma": Quantity("standard deviation of a series' log observations"),
    "observed": Quantity("a series as it was fitted", "kg, or share of its mean if relative"),
    "fitted": Quantity("the model's median for an observation", "kg, or share of its mean if relative"),
    "rmse": Quantity("root mean square of log(observed / fitted)"),
    "bias": Quantity("mean of log(observed / fitted)"),
    "level_misfit": Quantity(f"bias in standard errors; beyond ±{MISFIT_LIMIT:g}, the prior of q rules the level out"),
    "series_type": Quantity("the type that a series was given", ""),
    "series_zone": Quantity("a series' zone", ""),
    "outside_values": Quantity("an outside index, in the years fitted", "as given"),
    "outside_correlation": Quantity("Pearson's correlation of an outside index with the median recruitment"),
    "zone_outside_correlation": Quantity("the same with each zone's median recruitment"),
    "reading": Quantity("the columns of each table that were used, and those that were not", ""),
    "notes": Quantity("what was done to the tables before the fit", ""),
}


def derive(posterior: xr.Dataset, data: Monitoring) -> xr.Dataset:
    """Adds the indices and the zones' shares to the posterior, draw by draw."""
    whole, zones = posterior["recruitment"], posterior["zone_recruitment"]
    reference = {"year": slice(*data.reference_years)}
    return posterior.assign(
        recruitment_index=whole / whole.sel(reference).mean("year"),
        zone_index=zones / zones.sel(reference).mean("year"),
        zone_share=zones / whole,
    )


def summarise(posterior: xr.Dataset, data: Monitoring, catchment_output: bool) -> dict[str, Any]:
    """Returns the quantiles of every quantity, the year of least recruitment, and the fit of each series."""
    outputs: dict[str, Any] = quantiles(posterior)
    years, index = posterior["year"], outputs["recruitment_index"]
    lowest = int(index.sel(quantile=0.5).idxmin())
    outputs |= {
        "minimum_year": lowest,
        "minimum_index": index.sel(year=lowest, drop=True),
        "minimum_probability": (posterior["recruitment"].idxmin("year") == years).mean(DRAW_DIMS),
        "in_reference": (years >= data.reference_years[0]) & (years <= data.reference_years[1]),
        "reading": "\n".join(data.reading),
        "notes": " ".join(data.notes),
    }
    log_totals = _log_totals(posterior["beta"], data)
    if catchment_output:
        outputs["catchment_recruitment"] = _catchments(posterior, log_totals, data)
    return outputs | _series_fits(posterior, log_totals, data)


def compare(summary: dict[str, Any], outside: pd.DataFrame) -> dict[str, xr.DataArray]:
    """Correlates each outside index with the median recruitment, over the years that the index has."""
    values = xr.DataArray(outside.to_numpy(float).T, {"outside": list(outside), "year": outside.index.to_numpy()})
    whole, zones = (summary[name].sel(quantile=0.5, drop=True) for name in ("recruitment", "zone_recruitment"))
    return {
        "outside_values": values,
        "outside_correlation": xr.corr(whole, values, "year"),
        "zone_outside_correlation": xr.corr(zones, values, "year"),
    }


def _log_totals(beta: xr.DataArray, data: Monitoring) -> xr.DataArray:
    """Returns the log of eq. 4's denominator by zone and draw.

    It is smooth in β, so a spline spares a sum for each draw.
    """
    knots = np.linspace(float(beta.min()) - 0.01, float(beta.max()) + 0.01, 100)
    by_zone = np.log(data.catchments["area_km2"]).groupby(data.catchments["zone"])
    exact = np.column_stack([logsumexp(np.outer(knots, log_areas), axis=1) for _, log_areas in by_zone])
    return xr.DataArray(
        make_interp_spline(knots, exact)(beta), {**beta.coords, "zone": list(data.zones)}, (*DRAW_DIMS, "zone")
    )


def _catchments(posterior: xr.Dataset, log_totals: xr.DataArray, data: Monitoring) -> xr.DataArray:
    """Returns the quantiles of each catchment's recruitment in each year.

    Within a zone only area tells catchments apart, so quantiles are taken at a few areas and interpolated.
    """
    basins, years = data.catchments, posterior["year"].values
    recruitment = np.empty((len(QUANTILES), len(basins), len(years)), np.float32)
    log_areas, beta = np.log(basins["area_km2"].to_numpy()), posterior["beta"].values.ravel()
    for zone, members in basins.groupby("zone").indices.items():
        per_unit = xr.ufuncs.log(posterior["zone_recruitment"].sel(zone=zone)) - log_totals.sel(zone=zone)
        draws = np.ascontiguousarray(per_unit.values.reshape(-1, len(years)).T)
        knots = np.linspace(log_areas[members].min(), log_areas[members].max() + 1e-6, _AREA_KNOTS)
        at_knots = [np.quantile(np.sort(draws + beta * knot), QUANTILES, axis=1) for knot in knots]
        recruitment[:, members] = np.exp(make_interp_spline(knots, at_knots, k=1)(log_areas[members])).swapaxes(0, 1)
    return xr.DataArray(recruitment, {"quantile": list(QUANTILES), "catchment": list(basins.index), "year": years})


def _series_fits(posterior: xr.Dataset, log_totals: xr.DataArray, data: Monitoring) -> dict[str, xr.DataArray]:
    """Returns each series' fitted values, by eq. 6 at the posterior means of the logarithms, and its misfit."""
    labels = {"time_series": posterior["time_series"].values}
    zone, kind = (xr.DataArray(np.array(data.series[name], str), labels) for name in ("zone", "type"))
    log_area = xr.DataArray(np.log(data.series["area_km2"].to_numpy(float)), labels)
    mean = posterior[["zone_recruitment", "q"]].map(np.log).assign(log_total=log_totals).mean(DRAW_DIMS)
    mean = mean.sel(zone=zone).drop_vars("zone")
    log_weight = (posterior["beta"].mean() * log_area - mean["log_total"]).fillna(0).clip(max=0)
    allocation_variance = xr.ufuncs.log1p(np.expm1(-log_weight) / np.exp(mean["zone_recruitment"]))  # eq. 3
    variance = allocation_variance + (posterior["sigma"] ** 2).mean(DRAW_DIMS)
    fitted = xr.ufuncs.exp(mean["q"] + log_weight + mean["zone_recruitment"] - variance / 2)
    observed = fitted.copy(data=data.values.to_numpy().T)
    residual = xr.ufuncs.log(observed / fitted)
    precision = (1 / variance).where(observed.notnull())
    return {
        "observed": observed,
        "fitted": fitted,
        "rmse": (residual**2).mean("year") ** 0.5,
        "bias": residual.mean("year"),
        "level_misfit": (residual * precision).sum("year") / np.sqrt(precision.sum("year")),
        "series_type": kind,
        "series_zone": zone,
    }


def cautions(posterior: xr.Dataset, level_misfit: xr.DataArray, settings: Settings) -> Iterator[str]:
    """Yields a sentence for each prior that decides a result in place of the data."""
    log_R1 = np.log(posterior["recruitment"].values[..., 0])
    uniform_priors = (
        ("log_R1_range", log_R1, settings.log_R1_range, "The first year's recruitment"),
        ("beta_range", posterior["beta"].values, settings.beta_range, "Beta"),
    )
    for name, draws, (low, high), what in uniform_priors:
        place = (draws - low) / (high - low)
        if not _EDGE < np.median(place) < 1 - _EDGE:
            side = "lower" if np.median(place) < 0.5 else "upper"
            yield f"{what} is held by the {side} bound of its prior, which distorts the estimates: widen {name}."
        elif name == "beta_range" and draws.std() > 0.2:
            yield "The data say little of beta: add trap, catch or absolute series from catchments of other sizes."
    misfits = abs(level_misfit).to_series().sort_values(ascending=False)
    if names := list(misfits.index[misfits > MISFIT_LIMIT]):
        listed = ", ".join(names[:5])
        if len(names) > 5:
            listed += ", …"
        yield (
            f"The level of {len(names)} series ({listed}) lies outside what "
            "the prior of q allows, which pulls on the absolute estimates (see level_misfit): check their units, "
            "widen q_min and q_max or log_q_relative, or name them in as_relative."
        )
