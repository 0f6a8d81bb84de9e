"""The report of a silvering fit: the curves, as in Table II and Fig. 1, and their differences."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sweep.models.eel_silvering.function import CURVE_DIMS
from sweep.models.eel_silvering.kernel.curves import PARAMETERS
from sweep.report import COLOURS, along, new_figure

_MOST_PANELS = 12


@along()
def analyse(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the report's findings, from the first replicate that finished."""
    finished = np.flatnonzero(ds["status"].values == 0)
    if not len(finished):
        return {}
    ds = ds.isel(replicate=finished[0])
    keys = ds["yellow"].transpose(*CURVE_DIMS).to_series().dropna().index
    curves = {key: ds.sel(dict(zip(CURVE_DIMS, key, strict=True))) for key in keys}
    level = f"{float(ds['confidence']):.0%}"
    findings = {
        "Finding": _finding(curves, level),
        "Fitted curves and class rates": _figure(curves),
        f"Curves, with {level} bootstrap intervals": _table(curves, ""),
    }
    if "eta_profile_low" in ds and ds["eta_profile_low"].notnull().any():
        findings[f"Curves, with {level} profile-likelihood intervals"] = _table(curves, "_profile")
    if "difference" in ds and ds["difference"].notnull().any():
        findings[f"Differences, with {level} bootstrap intervals"] = _differences(ds)
    if "reading" in ds:  # results of earlier versions lack it
        findings["Read as"] = str(ds["reading"].item())
    return findings


def _finding(curves: dict[Any, xr.Dataset], level: str) -> str:
    """Says in a sentence at what length each sex silvers."""
    by_sex: dict[str, dict[str, xr.Dataset]] = {}
    for (site, sex, period), curve in curves.items():
        if period == "annual" and curve["lambda_"].notnull():
            by_sex.setdefault(sex, {})[site] = curve
    if not by_sex:
        return "No annual curve could be fitted."
    lengths = " and ".join(_silvering_length(sex, by_site, level) for sex, by_site in by_sex.items())
    sentence = f"The length at which the annual silvering rate is half its greatest is {lengths}."
    doubtful = sum(bool(curve["caution"].item()) for curve in curves.values())
    if doubtful:
        sentence += f" Curves with a caution: {doubtful} of {len(curves)}."
    return sentence


def _silvering_length(sex: str, by_site: dict[str, xr.Dataset], level: str) -> str:
    """Words one sex's λ: its range over several sites, or its interval at the only one."""
    lengths = {site: float(curve["lambda_"]) for site, curve in by_site.items()}
    sites = sorted(lengths, key=lambda site: lengths[site])
    shortest, longest = sites[0], sites[-1]
    if len(sites) > 1:
        return f"from {lengths[shortest]:.0f} mm ({shortest}) to {lengths[longest]:.0f} mm ({longest}) in {sex}s"
    curve = by_site[shortest]
    has_profile = "lambda__profile_low" in curve and curve["lambda__profile_low"].notnull()
    stem = "lambda__profile" if has_profile else "lambda_"
    low, high = float(curve[f"{stem}_low"]), float(curve[f"{stem}_high"])
    return f"{lengths[shortest]:.0f} mm in {sex}s ({level} interval {low:.0f} to {high:.0f})"


def _interval(ds: xr.Dataset, name: str, kind: str, parameter: str) -> str:
    """Words an output with its limits. `kind` is "" for the bootstrap's and "_profile" for the likelihood's."""
    digits = 2 if parameter == "gamma_max" else 1
    value, low, high = (
        f"{float(ds[output]):.{digits}f}" for output in (name, f"{name}{kind}_low", f"{name}{kind}_high")
    )
    return "–" if value == "nan" else f"{value} ({low} to {high})"


def _table(curves: dict[Any, xr.Dataset], kind: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "curve": " ".join(key),
            "yellow/silver": f"{int(curve['yellow'])}/{int(curve['silver'])}",
            **{name: _interval(curve, name, kind, name) for name in PARAMETERS},
            "caution": "yes" if curve["caution"].item() else "",
        }
        for key, curve in curves.items()
    )


def _differences(ds: xr.Dataset) -> pd.DataFrame:
    rows = []
    for comparison in ds["difference"].dropna("comparison", how="all")["comparison"].values:
        row = {"comparison": comparison}
        for name in PARAMETERS:
            row[name] = _interval(ds.sel(comparison=comparison, parameter=name), "difference", "", name)
        rows.append(row)
    return pd.DataFrame(rows)


def _figure(curves: dict[Any, xr.Dataset]) -> Figure:
    places = list(dict.fromkeys((site, period) for site, _, period in curves))[:_MOST_PANELS]
    columns = min(len(places), 3)
    figure, panels = new_figure(-(-len(places) // columns), columns, squeeze=False, sharey=True)
    for panel in panels.flat[len(places) :]:
        panel.remove()
    for panel, (site, period) in zip(panels.flat, places, strict=False):
        for sex, colour in zip(("female", "male"), COLOURS, strict=False):
            if (curve := curves.get((site, sex, period))) is not None:
                rates = curve["observed_rate"].dropna("length_class")
                panel.plot(rates["length_class"], rates, "o", color=colour, markersize=4, label=sex)
                classes = rates["length_class"].values
                sampled = (curve["length"] >= min(classes, default=0)) & (curve["length"] <= max(classes, default=0))
                line = curve[["rate", "rate_low", "rate_high"]].where(sampled)
                panel.plot(curve["length"], line["rate"], color=colour)
                panel.fill_between(curve["length"], line["rate_low"], line["rate_high"], color=colour, alpha=0.2, lw=0)
        panel.set(title=f"{site}, {period}", xlabel="total length (mm)", ylabel="silvering rate")
        panel.legend(frameon=False)
    return figure
