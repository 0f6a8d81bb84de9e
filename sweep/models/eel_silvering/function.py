"""Silvering curves for every site, sex and month of a table, and the differences between them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from sweep.introspection.declaration import Quantity, model
from sweep.models.eel_silvering.inputs import SEXES, read_samples, sample_warnings
from sweep.models.eel_silvering.kernel.bootstrap import resample
from sweep.models.eel_silvering.kernel.curves import (
    CLASS_WIDTHS,
    ETA_MIN,
    PARAMETERS,
    Curve,
    Estimator,
    fit_curve,
    resampled,
    silvering_rate,
)

Key = tuple[str, str, str]  # site, sex, period
CURVE_DIMS = ("site", "sex", "period")
PERIODS = ("annual", *pd.date_range("2001", periods=12, freq="MS").month_name())

_DESCRIBED = {
    "gamma_max": Quantity("asymptotic silvering rate"),
    "lambda_": Quantity("length at half the asymptotic rate", "mm"),
    "eta": Quantity("spread of the silvering curve", "mm"),
}
_STATISTICS = {
    "": "",
    "_mean": ", bootstrap mean",
    "_sd": ", bootstrap standard deviation",
    "_median": ", bootstrap median",
    "_low": ", lower bootstrap limit",
    "_high": ", upper bootstrap limit",
    "_profile_low": ", lower profile-likelihood limit",
    "_profile_high": ", upper profile-likelihood limit",
}


def _check(parameters: Mapping[str, Any]) -> None:
    read_samples(Path(parameters["data"]), *(parameters[key] for key in ("months", "length_unit", "weighted", "FIII")))


@model(
    outputs={
        **{
            name + suffix: Quantity(quantity.long_name + words, quantity.units)
            for name, quantity in _DESCRIBED.items()
            for suffix, words in _STATISTICS.items()
        },
        "rate": Quantity("fitted silvering rate"),
        "rate_low": Quantity("fitted silvering rate, lower bootstrap limit"),
        "rate_high": Quantity("fitted silvering rate, upper bootstrap limit"),
        "observed_rate": Quantity("silvering rate of a length class"),
        "difference": Quantity("first curve's parameter less the second's", "the parameter's"),
        "difference_low": Quantity("difference, lower bootstrap limit", "the parameter's"),
        "difference_high": Quantity("difference, upper bootstrap limit", "the parameter's"),
        "p_value": Quantity("two-sided bootstrap p-value of the difference"),
        "yellow": Quantity("yellow eels used", "eels"),
        "silver": Quantity("silver eels used", "eels"),
        "left_out": Quantity("eels not used", "eels"),
        "caution": Quantity("why a curve needs care, if it does", ""),
        "converged": Quantity("every curve is fitted, and none needs care"),
        "reading": Quantity("the columns of the table that were used, and those that were not", ""),
        "warning": Quantity("the curves that need care, with advice", ""),
    },
    citation="Bevacqua, Melià, Crivelli, De Leo and Gatto (2006), Journal of Fish Biology 69",
    analysis="sweep.models.eel_silvering.findings",
    check=_check,
)
def eel_silvering(
    data: Annotated[Path, Quantity("table of length, sex and stage; optionally site, date or month, weight, count")],
    estimator: Annotated[
        Estimator, Quantity("least squares on length classes, or binomial likelihood")
    ] = "least_squares",
    female_class_width: Annotated[float, Quantity("female class width", "mm", ge=1)] = CLASS_WIDTHS["female"],
    male_class_width: Annotated[float, Quantity("male class width", "mm", ge=1)] = CLASS_WIDTHS["male"],
    months: Annotated[tuple[int, ...], Quantity("months of the silvering season", ge=1, le=12)] = (9, 10, 11),
    monthly: Annotated[bool, Quantity("also fit monthly curves, where two months in a row were sampled")] = True,
    resamples: Annotated[int, Quantity("bootstrap samples", ge=20, le=100_000)] = 1000,
    confidence: Annotated[float, Quantity("level of the intervals", gt=0, lt=1)] = 0.9,
    eta_min: Annotated[float, Quantity("least eta; by default, the least in Table II", "mm", gt=0, le=100)] = ETA_MIN,
    length_unit: Annotated[Literal["mm", "cm"], Quantity("unit of the table's lengths; results are in mm")] = "mm",
    weighted: Annotated[
        bool | None, Quantity("use the column weight as the weight of each observation; by default, if there is one")
    ] = None,
    FIII: Annotated[Literal["yellow", "silver"], Quantity("how Durif's pre-migrant females count")] = "yellow",
    *,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Silvering rate against length, fitted to sampled eels."""
    eels, left_out = read_samples(Path(data), months, length_unit, weighted, FIII)
    widths = dict(zip(SEXES, (female_class_width, male_class_width), strict=True))
    curves: dict[Key, Curve] = {}
    for (site, sex), group in eels.groupby(["site", "sex"]):
        season = resample(group, widths[sex], resamples, estimator == "binomial", rng)
        curves[site, sex, "annual"] = fit_curve(season, None, estimator, eta_min, confidence)
        if not monthly or group["month"].nunique() < 2:
            continue
        # October ends one curve and starts the next. Both use the same resamples, as their difference needs.
        catches = {
            month: resample(caught, widths[sex], resamples, False, rng) for month, caught in group.groupby("month")
        }
        for month in _followed(months, list(catches)):
            pair = catches[month], catches[month % 12 + 1]
            curves[site, sex, PERIODS[month]] = fit_curve(*pair, estimator, eta_min, confidence)
    limits = ((1 - confidence) / 2, (1 + confidence) / 2)
    return {
        **_labelled(curves, limits, estimator == "binomial"),
        **_differences(curves, limits),
        "left_out": xr.DataArray(list(left_out.values()), {"reason": list(left_out)}),
        "converged": not any(curve.doubt for curve in curves.values()),
        "reading": eels.attrs["reading"],
        "warning": "\n".join(filter(None, [_warning(curves), *sample_warnings(left_out)])),
    }


def _followed(season: Sequence[int], sampled: list[int]) -> list[int]:
    """Returns the sampled months whose next was sampled too. A whole year's season ends with the last month listed."""
    return [month for month in sampled if month % 12 + 1 in sampled and (len(season) < 12 or month != season[-1])]


def _labelled(curves: Mapping[Key, Curve], limits: tuple[float, float], profile: bool) -> dict[str, xr.DataArray]:
    """Gathers the curves' outputs into arrays along site, sex and period, blank where there is no curve."""
    sites, sexes, periods = (set(labels) for labels in zip(*curves, strict=True))
    midpoints = np.unique(np.concatenate([curve.midpoints for curve in curves.values()]))
    lengths = np.arange(midpoints[0] // 50 * 50, midpoints[-1] + 50, 5)
    coordinates: dict[str, Any] = {
        "site": sorted(sites),
        "sex": sorted(sexes),
        "period": sorted(periods, key=PERIODS.index),
        "length": xr.Variable("length", lengths, {"long_name": "total length", "units": "mm"}),
        "length_class": xr.Variable("length_class", midpoints, {"long_name": "middle of the class", "units": "mm"}),
    }
    arrays: dict[str, xr.DataArray] = {}
    for key, curve in curves.items():
        for name, value, extra_dims in _described(curve, lengths, midpoints, limits, profile):
            if name not in arrays:
                dims = (*CURVE_DIMS, *extra_dims)
                shape = [len(coordinates[dim]) for dim in dims]
                blank = np.full(shape, "", object) if isinstance(value, str) else np.full(shape, np.nan)
                arrays[name] = xr.DataArray(blank, {dim: coordinates[dim] for dim in dims}, dims)
            place = tuple(list(coordinates[dim]).index(label) for dim, label in zip(CURVE_DIMS, key, strict=True))
            arrays[name].values[place] = value
    return arrays


def _described(
    curve: Curve, lengths: np.ndarray, midpoints: np.ndarray, limits: tuple[float, float], profile: bool
) -> Iterator[tuple[str, Any, tuple[str, ...]]]:
    """Yields each of a curve's outputs: its name, its value, and its dimensions beyond site, sex and period."""
    draws = resampled(curve.fits)
    statistics = [curve.fits[0], draws.mean(axis=0), draws.std(axis=0, ddof=1), *np.quantile(draws, (0.5, *limits), 0)]
    for suffix, values in zip(_STATISTICS, [*statistics, *(curve.profile if profile else ())], strict=False):
        for name, value in zip(PARAMETERS, values, strict=True):
            yield name + suffix, value, ()
    rates = silvering_rate(lengths, curve.fits[0]), *np.quantile(silvering_rate(lengths, draws), limits, axis=0)
    for name, value in zip(("rate", "rate_low", "rate_high"), rates, strict=True):
        yield name, value, ("length",)
    yield "observed_rate", pd.Series(curve.rates, curve.midpoints).reindex(midpoints).to_numpy(), ("length_class",)
    yield "yellow", curve.yellow, ()
    yield "silver", curve.silver, ()
    yield "caution", curve.doubt, ()


def _differences(curves: Mapping[Key, Curve], limits: tuple[float, float]) -> dict[str, xr.DataArray]:
    """Compares the curves that differ in site, in sex or in month, and in nothing else."""
    rows = {}
    for first, second in combinations([key for key, curve in curves.items() if np.isfinite(curve.fits[0, 0])], 2):
        shared = [label for label, other_label in zip(first, second, strict=True) if label == other_label]
        if len(shared) != 2 or (first[2] == "annual") != (second[2] == "annual"):
            continue
        [contrast] = (
            f"{label} − {other_label}" for label, other_label in zip(first, second, strict=True) if label != other_label
        )
        gaps = curves[first].fits - curves[second].fits
        draws = resampled(gaps)
        # Ties count on both sides: two rates that both rest on 1 do not differ.
        rarer_side = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
        p_value = np.minimum(2 * (rarer_side + 1) / (len(draws) + 1), 1)
        rows[f"{contrast} ({', '.join(shared)})"] = [gaps[0], *np.quantile(draws, limits, axis=0), p_value]
    if not rows:
        return {}
    coordinates = {"comparison": list(rows), "parameter": list(PARAMETERS)}
    names = ("difference", "difference_low", "difference_high", "p_value")
    columns = np.swapaxes(np.array(list(rows.values())), 0, 1)
    return {name: xr.DataArray(values, coordinates) for name, values in zip(names, columns, strict=True)}


def _warning(curves: Mapping[Key, Curve]) -> str:
    by_doubt: dict[str, list[str]] = {}
    for key, curve in curves.items():
        if curve.doubt:
            by_doubt.setdefault(curve.doubt, []).append(" ".join(key))
    return "\n".join(f"{', '.join(names)}: {doubt}." for doubt, names in by_doubt.items())
