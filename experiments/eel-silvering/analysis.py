"""Table II beside what is recovered from simulated samples, and how often the 90% intervals hold the truth."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.models.eel_silvering.simulated import published_curve
from sweep.report import COLOURS, along, new_figure

# Table II's standard deviations of gamma_max, lambda_ and eta.
PUBLISHED_SD = {
    "vaccares": {"female": (0.01, 13.12, 8.69), "male": (0.01, 2.92, 2.60)},
    "comacchio": {"female": (0.01, 14.79, 14.14), "male": (0.01, 12.71, 5.90)},
    "fumemorte": {"female": (0.11, 26.95, 16.61), "male": (0.08, 8.8, 4.96)},
    "vaccares_september": {"female": (0.27, 51.89, 25.61), "male": (0.20, 21.14, 12.59)},
    "vaccares_october": {"female": (0.00, 26.21, 16.10), "male": (0.00, 6.61, 5.97)},
}
LENGTHS = {"female": np.arange(350, 801, 5), "male": np.arange(250, 501, 5)}  # mm, as drawn
NAMES = {"least_squares": "least-squares", "binomial": "binomial"}
KINDS = [("least_squares", "bootstrap"), ("binomial", "bootstrap"), ("binomial", "profile")]


@along("curve", "sex", "estimator")
def analyse(ds):
    """Measures how often each kind of interval holds the true curve's parameters."""
    truth = [[published_curve(curve, sex) for sex in ds.sex.values] for curve in ds.curve.values]
    ds["truth"] = xr.DataArray(truth, dims=("curve", "sex", "parameter"))
    held = {}  # by kind of interval: whether each one holds the truth, and whether its fit came with a caution
    for estimator, kind in KINDS:
        if estimator not in ds.estimator:
            continue
        fits = ds.sel(estimator=estimator)
        low, high = (fits[kind].sel(limit=limit, drop=True) for limit in ("low", "high"))
        inside = (low <= fits.truth + 1e-9) & (fits.truth <= high + 1e-9)
        held[f"{NAMES[estimator]} {kind}"] = inside.where(low.notnull()), fits.cautioned
    count = ds.sizes["replicate"]
    return {
        "Finding": finding(held),
        "Coverage of 90% intervals": figure(held),
        "Fig. 1: Table II's curves (lines), and the central 90% of the fits to simulated samples": curves(ds),
        "The data": "Samples are simulated from Table II's medians, at Table I's sizes: the paper's are not public. "
        f"A coverage near 90% has a Monte Carlo error of {30 / np.sqrt(count):.1f} points ({count} samples).",
        "Coverage with and without a caution, over all curves and parameters, %": by_caution(held),
        "Coverage of 90% intervals for gamma_max / lambda_ / eta, %": coverage(ds, held),
        "Table II (median ± bootstrap s.d.), and the median of each over the samples": recovery(ds),
    }


def finding(held):
    """Says what share of each kind of interval holds the truth, on average and at worst."""
    shares = {name: inside.mean("replicate") for name, (inside, _) in held.items()}
    parts = [
        f"{float(share.mean()):.0%} for {name} (at worst {float(share.min()):.0%})" for name, share in shares.items()
    ]
    return f"In simulated samples, the share of 90% intervals that hold the true value is {'; '.join(parts)}."


def settings(ds):
    """Returns every pair of a curve and a sex."""
    return [{"curve": curve, "sex": sex} for curve in ds.curve.values for sex in ds.sex.values]


def recovery(ds):
    """Returns a table of the published parameters beside the median of each estimator's fits."""
    medians = ds[["estimate", "sd"]].median("replicate")
    rows = []
    for setting in settings(ds):
        published = zip(published_curve(*setting.values()), PUBLISHED_SD[setting["curve"]][setting["sex"]], strict=True)
        sources = {"paper": published}
        for estimator in ds.estimator.values:
            fitted = medians.sel(**setting, estimator=estimator)
            sources[estimator] = zip(fitted.estimate.values, fitted.sd.values, strict=True)
        for source, pairs in sources.items():
            cells = [f"{value:.{n}f} ± {sd:.{n}f}" for n, (value, sd) in zip((2, 1, 1), pairs, strict=True)]
            rows.append(setting | {"source": source} | dict(zip(ds.parameter.values, cells, strict=True)))
    return pd.DataFrame(rows)


def coverage(ds, held):
    """Returns a table of the intervals' coverage, for each curve, sex and parameter."""
    rows = []
    for setting in settings(ds):
        row = dict(setting)
        for name, (inside, _) in held.items():
            shares = inside.sel(setting).mean("replicate").values
            row[name] = " / ".join(f"{100 * share:.0f}" for share in shares)
        rows.append(row)
    return pd.DataFrame(rows)


def by_caution(held):
    """Returns a table of the coverage among fits that came with a caution, and among the others."""
    return pd.DataFrame(
        {
            "interval": name,
            "fits with a caution": round(100 * float(cautioned.mean())),
            "coverage with": np.round(100 * float(inside.where(cautioned == 1).mean())),
            "coverage without": np.round(100 * float(inside.where(cautioned == 0).mean())),
        }
        for name, (inside, cautioned) in held.items()
    )


def figure(held):
    """Draws the coverage of each kind of interval, in a panel for each parameter."""
    figure, panels = new_figure(1, 3, sharey=True, sharex=True, figsize=(11, 4.5))
    for (name, (inside, _)), marker in zip(held.items(), "os^", strict=False):
        shares = 100 * inside.mean("replicate").stack(setting=["curve", "sex"])
        labels = [", ".join(setting) for setting in shares.setting.values]
        for panel, parameter in zip(panels, inside.parameter.values, strict=True):
            panel.plot(shares.sel(parameter=parameter), labels, marker, label=name)
            panel.axvline(90, color="0.6", linewidth=1, zorder=0)
            panel.set(title=parameter, xlabel="intervals that hold the truth (%)")
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def equation_1(length, curve):
    """Returns the silvering rate at each length, for one curve's parameters or for a row of them for each fit."""
    gamma_max, lambda_, eta = np.transpose(curve)[..., None]
    return gamma_max * (1 + np.tanh((length - lambda_) / eta / 2)) / 2


def curves(ds):
    """Draws the true curves within the central 90% of the fitted ones."""
    rows, columns = ds.sizes["estimator"], ds.sizes["curve"]
    figure, panels = new_figure(rows, columns, squeeze=False, sharex=True, sharey=True)
    for (row, column), panel in np.ndenumerate(panels):
        runs = ds.isel(estimator=row, curve=column)
        for sex in ds.sex.values:
            length, colour = LENGTHS[sex], COLOURS[int(sex == "male")]
            fits = runs.estimate.sel(sex=sex).dropna("replicate").transpose("replicate", "parameter").values
            if len(fits):
                low, high = np.quantile(equation_1(length, fits), [0.05, 0.95], axis=0)
                panel.fill_between(length, low, high, color=colour, alpha=0.2, linewidth=0)
            panel.plot(length, equation_1(length, runs.truth.sel(sex=sex).values), color=colour, label=sex)
        panel.set_title(runs.curve.item() if row == 0 else "", fontsize=10)
        panel.set(xlabel="total length (mm)", ylabel=f"silvering rate, {NAMES[runs.estimator.item()]} fit")
        panel.label_outer()
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure
