"""Table 1 of Andrello et al. (2011). published.csv holds its means and standard deviations, scaled as below."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullLocator
from theory import LIFE_HISTORY, expected_F_CT

from sweep.report import COLOURS, along, new_figure

SCALES = {"F_SC": (1e3, "10³"), "F_CT": (1e6, "10⁶"), "F_ST": (1e3, "10³")}
DETECTABLE = 1e-4  # the least F_CT that markers detect, by the paper
MOST_PANELS = 6
MOST_THEORY_STEPS = 5e6
THEORY_ASSUMES = {"waves": 0, "parent_cv": 0, "wave_cv": 0, "groups_per_wave": 1, "recruitment": "none"}


@along("LSI", "ASI")
def analyse(ds):
    """Compares the F-statistics at each LSI and ASI with Table 1 and with theory."""
    runs = ds[[*SCALES, "N_BGe"]].reset_coords(drop=True).to_dataframe().dropna()
    cells = runs.groupby(["LSI", "ASI"]).agg(["mean", "std", "sem"])
    published = pd.read_csv(Path(__file__).with_name("published.csv"), index_col=["LSI", "ASI"]).reindex(cells.index)
    theory = theory_by_cell(ds, cells.index)
    size = cells["N_BGe", "mean"]
    product = cells["F_SC", "mean"] * size
    among_waves = pd.concat([beside("F_SC", cells, published), beside("F_ST", cells, published)], axis=1)
    among_regions = beside("F_CT", cells, published).assign(theory=theory.map("{:.2f}".format, na_action="ignore"))
    LSI, ASI = cells["F_CT", "mean"].idxmax()
    highest = cells["F_CT", "mean"].max()
    paper = published.F_CT[LSI, ASI] / SCALES["F_CT"][0]
    verdict = "too little" if highest < DETECTABLE else "enough"
    return {
        "Finding": (
            f"The regions differ {verdict} for markers to detect: F_CT is at most {highest:.1e}, at LSI = {LSI:g} and "
            f"ASI = {ASI:g}{'' if np.isnan(paper) else f' (paper: {paper:.1e})'}, and markers need about "
            f"{DETECTABLE:.0e}. Among waves, F_SC runs from {cells['F_SC', 'mean'].min():.5f} to "
            f"{cells['F_SC', 'mean'].max():.5f}."
        ),
        "Among regions": figure("F_CT", "among regions", cells, published, theory),
        "Among waves": figure("F_SC", "among waves", cells, published),
        "Table 1, among regions: mean ± Monte Carlo error (standard deviation)": among_regions.reset_index(),
        "Table 1, among waves": among_waves.reset_index(),
        "Reading": (
            f"F_SC × N_BGe runs from {product.min():.3f} to {product.max():.3f} (paper: 0.5137), with N_BGe from "
            f"{size.min():.0f} to {size.max():.0f} (paper: 295). 'theory' is the expected F_CT, worked out without "
            "simulation. eel-readings looks into the gaps from the paper."
        ),
    }


def theory_by_cell(ds, index):
    """Returns the expected F_CT of each cell, or NaN where the theory does not apply or would take too long."""
    constants = {name: coord.item() for name, coord in ds.coords.items() if not coord.ndim}
    names = ["NG", "N_B", "years", "alleles", "mutation_rate", *LIFE_HISTORY]
    fixed = {name: constants[name] for name in names if constants.get(name, "none") != "none"}
    has_random_start = "initial_frequencies" in constants  # a given list is an attribute
    applies = has_random_start and all(constants.get(name, value) == value for name, value in THEORY_ASSUMES.items())
    if not applies or len(index) * ds.years * ds.alleles > MOST_THEORY_STEPS:
        return pd.Series(np.nan, index)
    return pd.Series([SCALES["F_CT"][0] * expected_F_CT(ASI, LSI, **fixed) for LSI, ASI in index], index)


def beside(name, cells, published):
    """Returns two columns of text: our values of an F-statistic, and the paper's."""
    scale, power = SCALES[name]
    digits = 2 if name == "F_CT" else 3
    ours = [f"{mean:.{digits}f}±{error:.{digits}f} ({sd:.2f})" for mean, sd, error in scale * cells[name].values]
    paper = ["–" if np.isnan(mean) else f"{mean:.2f} ({sd:.2f})" for mean, sd in published[[name, f"{name}_sd"]].values]
    ours = [text.removesuffix("±nan (nan)") for text in ours]  # one replicate has no spread
    return pd.DataFrame({f"{name} × {power}": ours, f"paper {name}": paper}, cells.index)


def figure(name, meaning, cells, published, theory=None):
    """Draws our means and standard deviations beside the paper's, in a panel for each LSI."""
    scale, power = SCALES[name]
    LSIs, ASIs = cells.index.levels
    LSIs = LSIs[np.unique(np.linspace(0, len(LSIs) - 1, MOST_PANELS).round().astype(int))]
    figure, panels = new_figure(1, len(LSIs), sharey=True, squeeze=False, figsize=(8.5, 3.3))
    x = np.arange(len(ASIs))
    for panel, LSI in zip(panels[0], LSIs, strict=True):
        ours = scale * cells[name].loc[LSI].reindex(ASIs)
        paper = published.loc[LSI].reindex(ASIs)
        panel.errorbar(x - 0.14, ours["mean"], ours["std"], fmt="o", label="simulated: mean ± sd")
        panel.errorbar(
            x + 0.14, paper[name], paper[f"{name}_sd"], fmt="s", color=COLOURS[1], label="Andrello et al. (2011)"
        )
        if theory is not None:
            panel.plot(x - 0.14, theory.loc[LSI].reindex(ASIs), "k_", markersize=14, label="theory", zorder=3)
            panel.set_yscale("log")
            panel.yaxis.set(
                major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_locator=NullLocator()
            )
        every = math.ceil(len(x) / 5)
        panel.set_xticks(x[::every], [f"{ASI:g}" for ASI in ASIs[::every]])
        panel.set_xlim(-0.5, len(x) - 0.5)
        panel.set_title(f"LSI = {LSI:g}", fontsize=10)
        panel.grid(axis="y", color="0.92")
    panels[0, 0].set_ylabel(f"{name} × {power}, {meaning}")
    figure.supxlabel("adult segregation, ASI, in a panel for each larval segregation, LSI", fontsize=10)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure
