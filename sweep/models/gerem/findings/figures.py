"""The paper's Figs 2 to 4, and each series with its fit."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.models.gerem.outputs import MISFIT_LIMIT
from sweep.report import COLOURS, new_figure

_MOST_PANELS = 100


def reference(fit: xr.Dataset) -> str:
    """Returns a fit's reference years as text, such as "1960–1979"."""
    years = fit["year"][fit["in_reference"] == 1].values
    return f"{years[0]}–{years[-1]}"


def _band(panel: Axes, values: xr.DataArray) -> None:
    panel.plot(values["year"], values.sel(quantile=0.5), color=COLOURS[0], label="median")
    low, high = values.sel(quantile=0.025), values.sel(quantile=0.975)
    panel.fill_between(values["year"], low, high, color=COLOURS[0], alpha=0.2, linewidth=0, label="95% interval")


def _outside(panel: Axes, fit: xr.Dataset, ours: xr.DataArray) -> None:
    """Draws each outside index, scaled to our mean in the reference years, or in all its years if it has none."""
    if not fit.sizes.get("outside"):
        return
    for name, colour in zip(fit["outside"].values, COLOURS[1:5], strict=False):
        theirs = fit["outside_values"].sel(outside=name)
        shared = theirs.notnull() & (fit["in_reference"] == 1)
        shared = shared if theirs[shared].sum() > 0 else theirs.notnull()
        scaled = theirs * float(ours.sel(quantile=0.5)[shared].mean() / theirs[shared].mean())
        panel.plot(fit["year"], scaled, ".-", color=colour, linewidth=0.8, markersize=2, label=f"{name}, rescaled")


def _grid(count: int, columns: int, height: float) -> tuple[Figure, np.ndarray]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure, panels = new_figure(rows, columns, squeeze=False, figsize=(11, 0.5 + height * rows))
    for panel in panels.flat[count:]:
        panel.remove()
    return figure, panels.ravel()[:count]


def whole_area(fit: xr.Dataset) -> Figure:
    """Draws the recruitment to the whole area, in tonnes and as an index."""
    figure, (left, right) = new_figure(1, 2)
    _band(left, fit["recruitment"] / 1000)
    _band(right, 100 * fit["recruitment_index"])
    _outside(left, fit, fit["recruitment"] / 1000)
    _outside(right, fit, 100 * fit["recruitment_index"])
    left.set(xlabel="year", ylabel="recruitment (t)", yscale="log")
    right.set(xlabel="year", ylabel=f"% of the {reference(fit)} mean", ylim=(0, None))
    right.legend(frameon=False)
    return figure


def zones(fit: xr.Dataset) -> Figure:
    """Draws the recruitment to each zone, in a panel of its own."""
    figure, panels = _grid(fit.sizes["zone"], 3, 2.8)
    for panel, zone in zip(panels, fit["zone"].values, strict=True):
        _band(panel, fit["zone_recruitment"].sel(zone=zone) / 1000)
        _outside(panel, fit, fit["zone_recruitment"].sel(zone=zone) / 1000)
        panel.set(title=zone, xlabel="year", ylabel="recruitment (t)", yscale="log")
    if fit.sizes.get("outside"):
        figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="outside upper center", ncols=4)
    return figure


def shares(fit: xr.Dataset) -> Figure:
    """Draws each zone's median share of the recruitment through time."""
    figure, panel = new_figure()
    for zone in fit["zone"].values:
        panel.plot(fit["year"], 100 * fit["zone_share"].sel(zone=zone, quantile=0.5), label=zone)
    panel.set(xlabel="year", ylabel="median share of recruitment (%)", ylim=(0, None))
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def series(fit: xr.Dataset) -> Figure:
    """Draws each series against its fitted values, in another colour if the prior of q rules its level out."""
    names = fit["time_series"].sortby(fit["series_zone"]).values[:_MOST_PANELS]
    figure, panels = _grid(len(names), 6, 1.3)
    for panel, name in zip(panels, names, strict=True):
        of_series = fit[["observed", "fitted", "level_misfit", "series_zone"]].sel(time_series=name)
        colour = COLOURS[int(abs(of_series["level_misfit"]) > MISFIT_LIMIT)]
        panel.plot(of_series["year"], np.log10(of_series["fitted"]), color="0.3", linewidth=1)
        panel.plot(of_series["year"], np.log10(of_series["observed"]), ".", color=colour, markersize=3)
        panel.set_title(f"{name}\n{of_series['series_zone'].item()}", fontsize=8)
        panel.locator_params(nbins=3, integer=True)
        panel.tick_params(labelsize=7)
    figure.supylabel("log₁₀ of observed (points) and fitted (line)", fontsize=10)
    return figure


def overlay(fits: dict[str, xr.Dataset]) -> Figure:
    """Draws the median index of several fits in one panel."""
    figure, panel = new_figure(figsize=(8, 4))
    for label, fit in fits.items():
        panel.plot(fit["year"], 100 * fit["recruitment_index"].sel(quantile=0.5), label=label, linewidth=1.2)
    panel.set(xlabel="year", ylabel="median index (% of baseline)", yscale="log")
    if len(fits) <= len(COLOURS):
        panel.legend(frameon=False)
    return figure
