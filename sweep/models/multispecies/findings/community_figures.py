"""The figures of a community's assessment."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sweep.models.schaefer.findings import figures
from sweep.models.schaefer.findings.figures import Runs, band, label_of
from sweep.report import COLOURS, new_figure

_FIT_COLOURS = [COLOURS[i] for i in (0, 2, 3, 4)]  # the second is that of peels


def biomass(runs: Runs, peels: Runs) -> Figure:
    """Draws B/K in a panel for each species. Of more than two fits, only the first has its interval drawn."""
    species = runs[0][1].species.values
    figure, panels = figures.grid_of_panels(len(species), height=2.4, sharey=True)
    for position, (panel, name) in enumerate(zip(panels, species, strict=True)):
        for (setting, run), colour in zip(runs, _FIT_COLOURS, strict=False):
            if name in run.species:
                shows_interval = len(runs) <= 2 or run is runs[0][1]
                opacity = 0.18 if shows_interval else 0.0
                band(panel, run.B_BMSY.sel(species=name) / 2, colour, label_of(setting), opacity)
        figures.draw_peels(panel, [run.B_BMSY.sel(species=name) / 2 for _, run in peels])
        figures.reference(panel, 0.5)
        panel.set(title=name, ylabel="" if position % 3 else "B/K (dotted: B_MSY)")
    panels[0].set_ylim(bottom=0)
    if len(runs) > 1:
        figure.legend(
            *panels[0].get_legend_handles_labels(), frameon=False, loc="outside upper center", ncols=2 + len(runs) % 2
        )
    if peels:
        figure.supxlabel("Orange lines: the medians of the peels", fontsize=9)
    return figure


def parameters(runs: Runs) -> Figure:
    """Draws each species' r, K, q and MSY in each fit, as panels c to e of Figs 7.6 and 7.7 do."""
    species = runs[0][1].species.values
    figure, panels = new_figure(1, 4, sharey=True, figsize=(11, 1.3 + 0.22 * len(species) * len(runs)))
    for panel, name in zip(panels, ("r", "K", "q", "MSY"), strict=True):
        for number, ((setting, run), colour) in enumerate(zip(runs, _FIT_COLOURS, strict=False)):
            least, low, median, high, most = run[name].reindex(species=species).transpose("quantile", ...).values
            places = np.arange(len(species)) + (number - (len(runs) - 1) / 2) * 0.6 / len(runs)
            panel.hlines(places, least, most, colour, linewidth=1)
            panel.hlines(places, low, high, colour, linewidth=3)
            panel.plot(median, places, "o", color=colour, label=label_of(setting))
        if name in ("K", "MSY"):
            panel.set(xlabel=name, xscale="log")
            panel.tick_params("x", which="minor", labelbottom=False)
        else:
            panel.set(xlabel=name, xlim=0)
    panels[0].set_yticks(range(len(species)), species)
    panels[0].invert_yaxis()
    figure.legend(
        *panels[0].get_legend_handles_labels(), frameon=False, loc="outside upper center", ncols=2 + len(runs) % 2
    )
    return figure


def composition(run: xr.Dataset) -> Figure:
    """Draws Fig. 2: the species' shares of the unfished community, of its biomass and of its landings."""
    figure, panels = new_figure(1, 3, sharey=True, width_ratios=(1, 8, 3), figsize=(11, 3.6))
    unfished = run.unfished_composition.sel(quantile=0.5)
    unfished = (unfished / unfished.sum()).values
    colours = np.resize(COLOURS, len(unfished))
    panels[0].bar(0, unfished, bottom=unfished.cumsum() - unfished, color=colours)
    panels[0].set(title="at K", xticks=[], ylabel="share", ylim=(0, 1))
    shares = run.mean_composition.transpose("species", "year")
    panels[1].stackplot(run.year, shares, labels=run.species.values, colors=colours)
    panels[1].set(title="biomass, posterior mean", xlabel="year", xlim=run.year.values[[0, -1]])
    landed = run.reported_catch.dropna("year").transpose("species", "year")
    if landed.size:
        landed = landed / landed.sum("species")
        for share, top, colour in zip(landed, landed.cumsum("species"), colours, strict=True):
            panels[2].bar(share.year, share, 1, bottom=top - share, color=colour)
        panels[2].set(title="reported landings", xlabel="year")
        panels[2].locator_params("x", nbins=3, integer=True)
    else:
        panels[2].remove()
    figure.legend(frameon=False, loc="outside right center", reverse=True)
    return figure


def fit(run: xr.Dataset) -> Figure:
    """Draws each species' harvest rate, and its landings and index against their fitted values."""
    columns = {"F/F_MSY": ("F_FMSY", None), "landings": ("catch", "reported_catch")}
    columns["index"] = ("index_fitted", "index_observed")
    figure, panels = _row_a_species(run, sharex=True)
    for row, name in zip(panels, run.species.values, strict=True):
        of_species = run.sel(species=name)
        for panel, (fitted, observed) in zip(row, columns.values(), strict=True):
            band(panel, of_species[fitted], COLOURS[0])
            if observed:
                panel.plot(of_species.year, of_species[observed], ".", color="black", markersize=3)
            else:
                figures.reference(panel)
            panel.set_ylim(bottom=0)
    for panel, title in zip(panels[0], columns, strict=True):
        panel.set_title(title)
    return figure


def joint(run: xr.Dataset) -> Figure:
    """Draws each species' r, q and Y0 against its K, as Fig. A.7 does."""
    figure, panels = _row_a_species(run, sharex="row")
    for row, name in zip(panels, run.species.values, strict=True):
        for panel, other in zip(row, ("r", "q", "Y0"), strict=True):
            figures.draw_pair(panel, run.sel(species=name), "K", other)
            panel.set_title(f"{other} against K" if name == run.species[0] else "")
    return figure


def _row_a_species(run: xr.Dataset, sharex: bool | str) -> tuple[Figure, np.ndarray]:
    count = run.sizes["species"]
    figure, panels = new_figure(count, 3, sharex=sharex, figsize=(10, 0.5 + 1.4 * count))
    for row, name in zip(panels, run.species.values, strict=True):
        row[0].set_ylabel(name, fontsize=9)
    return figure, panels
