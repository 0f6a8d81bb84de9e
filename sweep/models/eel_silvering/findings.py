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
    finished = np.flatnonzero(ds["status"].values == 0)
    if not len(finished):
        return {}
    ds = ds.isel(replicate=finished[0])
    keys = ds["yellow"].transpose(*CURVE_DIMS).to_series().dropna().index
    curves = {key: ds.sel(dict(zip(CURVE_DIMS, key, strict=True))) for key in keys}
    level = f"{float(ds['confidence']):.0%}"
    found = {
        "Finding": _finding(curves, level),
        "Fitted curves and class rates": _figure(curves),
        f"Curves, with {level} bootstrap intervals": _table(curves, ""),
    }
    if "eta_profile_low" in ds and ds["eta_profile_low"].notnull().any():
        found[f"Curves, with {level} profile-likelihood intervals"] = _table(curves, "_profile")
    if "difference" in ds and ds["difference"].notnull().any():
        found[f"Differences, with {level} bootstrap intervals"] = _differences(ds)
    if "reading" in ds:  # results of earlier versions lack it
        found["Read as"] = str(ds["reading"].item())
    return found


def _finding(curves: dict[Any, xr.Dataset], level: str) -> str:
    annual = {key[:2]: curve for key, curve in curves.items() if key[2] == "annual" and curve["lambda_"].notnull()}
    if not annual:
        return "No annual curve could be fitted."
    parts = []
    for sex in dict.fromkeys(sex for _, sex in annual):
        sites = {site: curve for (site, own), curve in annual.items() if own == sex}
        low, *others = sorted(sites, key=lambda site: float(sites[site]["lambda_"]))
        value = {site: f"{float(curve['lambda_']):.0f} mm" for site, curve in sites.items()}
        if others:
            parts.append(f"from {value[low]} ({low}) to {value[others[-1]]} ({others[-1]}) in {sex}s")
        else:
            kind = (
                "_profile"
                if "lambda__profile_low" in sites[low] and sites[low]["lambda__profile_low"].notnull()
                else ""
            )
            limits = " to ".join(f"{float(sites[low][f'lambda_{kind}_{end}']):.0f}" for end in ("low", "high"))
            parts.append(f"{value[low]} in {sex}s ({level} interval {limits})")
    doubtful = sum(bool(curve["caution"].item()) for curve in curves.values())
    care = f" Curves with a caution: {doubtful} of {len(curves)}." if doubtful else ""
    return f"The length at which the annual silvering rate is half its greatest is {' and '.join(parts)}.{care}"


def _interval(ds: xr.Dataset, name: str, kind: str, parameter: str) -> str:
    digits = 2 if parameter == "gamma_max" else 1
    value, low, high = (f"{float(ds[own]):.{digits}f}" for own in (name, f"{name}{kind}_low", f"{name}{kind}_high"))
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
    return pd.DataFrame(
        {"comparison": comparison}
        | {
            name: _interval(ds.sel(comparison=comparison, parameter=name), "difference", "", name)
            for name in PARAMETERS
        }
        for comparison in ds["difference"].dropna("comparison", how="all")["comparison"].values
    )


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
