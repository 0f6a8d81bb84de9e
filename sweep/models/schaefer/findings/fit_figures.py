"""The figures of a stock's assessment."""

import xarray as xr
from matplotlib.figure import Figure

from sweep.models.schaefer.findings import figures
from sweep.models.schaefer.findings.figures import RATIOS, Runs, band, label_of
from sweep.models.schaefer.findings.retrospective import peels_of
from sweep.report import COLOURS, new_figure

_KOBE = {"neither": ("#009E73", 1, 0), "overfishing": ("#E69F00", 1, 1), "overfished": ("#F0E442", 0, 0)}
_KOBE |= {"both": ("#D55E00", 0, 1)}
_MOST_JOINT = 6


def trajectories(shown: Runs, runs: Runs) -> Figure:
    """Draws a row of panels for each fit that is shown, with the median of each of its peels as a line."""
    columns = {"biomass": "biomass", "catch": "catch"} | RATIOS
    size = 11, 1 + 1.9 * len(shown)
    figure, panels = new_figure(len(shown), 4, sharex=True, sharey="col", squeeze=False, figsize=size)
    for row, (setting, run) in zip(panels, shown, strict=True):
        peels = peels_of(setting, runs)
        for panel, name in zip(row, columns, strict=True):
            band(panel, run[name], COLOURS[0], opacity=0.2)
            figures.draw_peels(panel, [peel[name] for _, peel in peels])
            if name in RATIOS:
                figures.reference(panel)
        row[0].set_ylabel(figures.wrapped(label_of(setting)))
    for panel, text in zip(panels[0], columns.values(), strict=True):
        panel.set(title=text, ylim=0)
    if any(peels_of(setting, runs) for setting, _ in shown):
        figure.supxlabel("Orange lines: the medians of the peels", fontsize=9)
    return figure


def kobe(runs: Runs) -> Figure:
    """Draws each fit's path through the Kobe quadrants, and some draws of its last year."""
    figure, panels = figures.grid_of_panels(len(runs), columns=2)
    for panel, (setting, run) in zip(panels, runs, strict=True):
        B, F = (run[name].sel(quantile=0.5, year=slice(None, int(run.last_year))) for name in RATIOS)
        drawn = (B, run.kobe_B_BMSY), (F, run.kobe_F_FMSY)
        ends = [1.1 * max(2, float(path.max()), float(draws.quantile(0.98))) for path, draws in drawn]
        for quadrant, (colour, right, top) in _KOBE.items():
            x, y = ((1, float(end)) if far else (0, 1) for far, end in zip((right, top), ends, strict=True))
            label = f"{quadrant} {float(run.kobe.sel(quadrant=quadrant)):.0%}"
            panel.fill_between(x, *y, color=colour, alpha=0.4, linewidth=0, label=label)
        panel.plot(run.kobe_B_BMSY, run.kobe_F_FMSY, ".", color="0.35", markersize=3, label="draws, last year")
        panel.plot(B, F, ".-", color="black", linewidth=0.8, markersize=4)
        for position, marker in (0, "s"), (-1, "o"):
            year = str(int(B.year[position]))
            panel.plot(B[position], F[position], marker, color="black", markerfacecolor="white", label=year)
        panel.set(title=label_of(setting), xlabel="B/B_MSY", ylabel="F/F_MSY", xlim=(0, ends[0]), ylim=(0, ends[1]))
        panel.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8)
    figure.set_size_inches((7, 4.2) if len(runs) == 1 else (11, figure.get_figheight()))
    return figure


def joint(run: xr.Dataset) -> Figure | None:
    """Draws Fig. 4: each free parameter alone, and against each other one.

    Returns None if fewer than two are free, or if the results are of a release that stored no draws.
    """
    if "joint_draws" not in run:
        return None
    free = [name for name in run.joint_parameter.values if run.joint_correlation.sel(joint_parameter=name).count()]
    names = sorted(free, key=lambda name: name.startswith("q "))[:_MOST_JOINT]
    count = len(names)
    if count < 2:
        return None
    figure, panels = new_figure(count, count, sharex="col", figsize=(2 + 1.5 * count, 1 + 1.4 * count))
    for i, (row, y) in enumerate(zip(panels, names, strict=True)):
        for panel, x in zip(row[:i], names, strict=False):
            figures.draw_pair(panel, run, x, y)
            panel.tick_params(labelleft=panel is row[0])
        row[i].hist(run.joint_draws.sel(joint_parameter=y), 25, color="0.7")
        row[i].set(yticks=[])
        row[0].set_ylabel(y if i else "")
        panels[-1, i].set_xlabel(y)
        for spare in row[i + 1 :]:
            spare.remove()
    return figure


def priors(run: xr.Dataset) -> Figure:
    """Draws the prior and the posterior density of each free parameter."""
    figure, panels = figures.grid_of_panels(run.sizes["parameter"], columns=6, height=1.8)
    for panel, name in zip(panels, run.parameter.values, strict=True):
        densities = run.sel(parameter=name)
        panel.fill_between(densities.bin_centre, densities.prior_density, color="0.85", label="prior")
        panel.plot(densities.bin_centre, densities.posterior_density, label="posterior")
        panel.set(xlabel=name, yticks=[], ylim=(0, 1.25 * float(densities.posterior_density.max())))
        panel.locator_params("x", nbins=3)
    figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="outside upper center", ncols=2)
    return figure


def checks(run: xr.Dataset) -> Figure:
    """Draws each index with its fit and residuals, and the fitted biomass against one that is simulated anew."""
    count = run.sizes.get("index", 0)
    figure, panels = figures.grid_of_panels(2 * count + 1, columns=2 if count > 1 else 3, height=2.4)
    for position in range(count):
        of_index = run.isel(index=position)
        observed_years = of_index.year[of_index.index_observed.notnull()]
        of_index = of_index.sel(year=slice(observed_years[0], observed_years[-1]))
        fit, residuals = panels[2 * position : 2 * position + 2]
        band(fit, of_index.index_predicted, "0.6", "predicted")
        band(fit, of_index.index_fitted, COLOURS[0], "fitted")
        fit.plot(of_index.year, of_index.index_observed, ".", color="black", label="observed")
        fit.set(ylabel=of_index["index"].item(), ylim=0)
        residuals.bar(of_index.year, of_index.index_residual)
        residuals.set(ylabel="log residual")
        residuals.sharex(fit)
    band(panels[-1], run.resimulated_biomass, "0.6", "with new process error")
    band(panels[-1], run.biomass, COLOURS[0], "fitted")
    panels[-1].set(ylabel="biomass", ylim=0)
    for panel in {panels[0], panels[-1]}:
        panel.legend(frameon=False, fontsize=8)
    return figure
