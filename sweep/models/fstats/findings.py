"""F-statistics in words, figures and tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sweep.models.ne_ld.findings import readings
from sweep.report import COLOURS, along, new_figure

_MOST_LISTED = 10
_MOST_POPULATIONS = 8  # in a table of pairs
_MOST_NAMED = 40  # along the side of a figure
_STATISTICS = {"theta": "θ", "F_IS": "F_IS", "F_SC": "F_SC", "F_CT": "F_CT", "F_ST": "F_ST"}


def analyse(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the findings of a sweep of `fstats`, by heading."""
    details = _details(ds)
    figures = {heading: item for heading, item in details.items() if isinstance(item, Figure)}
    overall = {"F-statistics, with bootstrap limits": _overall(ds)}
    return {"Finding": _finding(ds)} | figures | overall | details | readings(ds)


def _finding(ds: xr.Dataset) -> str:
    known = [name for name in ("theta", "F_CT", "F_IS") if name in ds and ds[name].notnull().any()]
    if not known:
        return "No F-statistic could be computed."
    parts = []
    for name in known:
        values, low, high = (ds[name + end].values[ds[name].notnull().values] for end in ("", "_low", "_high"))
        if len(values) == 1:
            parts.append(f"{_STATISTICS[name]} is {_with_limits(values[0], low[0], high[0])}")
        else:
            parts.append(f"{_STATISTICS[name]} is from {values.min():.4f} to {values.max():.4f}")
    text = f"{', '.join(parts)}."
    runs = int(ds.theta_low.count()) if "theta" in known else 0
    if not runs:
        return text
    apart = int((ds.theta_low > 0).sum())
    if not apart:
        return f"{text} The lower limit of θ is not above 0, so no difference between the populations is shown."
    where = f" in {apart} of {runs} runs" if apart < runs else ""
    return f"{text} The lower limit of θ is above 0{where}, so the populations differ."


def _overall(ds: xr.Dataset) -> pd.DataFrame:
    dims = list(ds.status.dims)
    table = {}
    for name in [name for name in _STATISTICS if name in ds]:
        values = (ds[name + end].transpose(*dims).values.ravel() for end in ("", "_low", "_high"))
        table[name] = [_with_limits(*estimate) for estimate in zip(*values, strict=True)]
    return pd.DataFrame(table, ds.status.to_series().index).reset_index() if dims else pd.DataFrame(table)


def _with_limits(value: float, low: float, high: float) -> str:
    return _decimals(value) + ("" if np.isnan(low) else f" ({low:.4f} to {high:.4f})")


def _decimals(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.4f}"


@along()
def _details(ds: xr.Dataset) -> dict[str, Any]:
    # Another run's file may have other populations and loci.
    names = ds.population.values[ds.individuals.notnull()]
    if not len(names):
        return {}
    ds = ds.sel(population=names, other_population=names).reset_coords(drop=True)
    columns = [name for name in ("group", "individuals", "H_O", "H_E", "HW_tested", "HW_rejected") if name in ds]
    findings: dict[str, Any] = {"Populations": ds[columns].to_dataframe().reset_index()}
    if 2 < len(names) <= _MOST_POPULATIONS:
        findings["θ of each pair"] = (
            ds.pairwise_theta.to_pandas().map(_decimals).rename_axis(columns=None).reset_index()
        )
    elif len(names) > _MOST_POPULATIONS:
        findings["θ of each pair"] = _pairs_figure(ds.pairwise_theta)
    if "HW_p" in ds and ds.HW_p.notnull().any():
        findings["The tests of Hardy–Weinberg proportions with the lowest P"] = _lowest(ds)
    if "theta_by_locus" in ds and ds.theta_by_locus.count():
        findings["The spread of θ among loci"] = _loci_figure(ds.theta_by_locus.dropna("locus"), ds.theta.item())
    elif len(names) <= _MOST_NAMED:
        findings["Heterozygosity"] = _heterozygosity_figure(ds)
    return findings


def _lowest(ds: xr.Dataset) -> pd.DataFrame:
    p, inbreeding = (ds[name].transpose("population", "locus").values for name in ("HW_p", "F_IS_by_locus"))
    order = np.argsort(p, axis=None, kind="stable")[: min(_MOST_LISTED, np.count_nonzero(~np.isnan(p)))]
    population, locus = cells = np.unravel_index(order, p.shape)
    return pd.DataFrame(
        {
            "population": ds.population.values[population],
            "locus": ds.locus.values[locus],
            "P": [f"{value:.2g}" for value in p[cells]],
            "F_IS": list(map(_decimals, inbreeding[cells])),
        }
    )


def _loci_figure(theta: xr.DataArray, overall: float) -> Figure:
    if len(theta) > _MOST_NAMED:
        figure, panel = new_figure()
        panel.hist(theta, bins=50, color=COLOURS[0], log=True)
        panel.set(ylabel="loci")
    else:
        figure, panel = _rows_figure(theta.locus.values)
        panel.plot(theta, range(len(theta)), "o")
    panel.axvline(overall, color="black", linestyle=":", label="all loci")
    panel.set(xlabel="θ")
    figure.legend(loc="outside upper center", frameon=False)
    return figure


def _heterozygosity_figure(ds: xr.Dataset) -> Figure:
    figure, panel = _rows_figure(ds.population.values)
    for name, label, marker in (("H_O", "observed", "o"), ("H_E", "expected", "x")):
        panel.plot(ds[name], range(ds.sizes["population"]), marker, label=label)
    panel.set(xlabel="heterozygosity", xlim=(0, 1))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _rows_figure(names: np.ndarray) -> tuple[Figure, Any]:
    figure, panel = new_figure(figsize=(6.4, 1.4 + 0.22 * len(names)))
    panel.set_yticks(range(len(names)), list(map(str, names)), parse_math=False)
    panel.set(ylim=(len(names) - 0.4, -0.6))
    return figure, panel


def _pairs_figure(theta: xr.DataArray) -> Figure:
    figure, panel = new_figure(figsize=(7.5, 6.4))
    names = list(map(str, theta.population.values))
    figure.colorbar(panel.imshow(np.where(np.eye(len(names)), np.nan, theta), aspect="auto"), label="θ")
    if len(names) <= _MOST_NAMED:
        panel.set_xticks(range(len(names)), names, rotation=90, parse_math=False)
        panel.set_yticks(range(len(names)), names, parse_math=False)
    return figure
