"""Each reading of Andrello et al. (2011) against its published values. published.csv holds its Table 1."""

import re
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd

from sweep.models.eel_demography import eel_demography
from sweep.report import along, new_figure

NAMES = {
    ("regional", "next_year"): "default",
    ("camargue", "next_year"): "A",
    ("regional", "silvering"): "B",
    ("camargue", "silvering"): "A and B",
}
# An output of eel_demography, its scale, and the value in Appendices B and C.
STOCK = {
    "share of females": ("female_fraction", 1, 0.34),
    "eggs a female × 10⁻⁵": ("fecundity", 1e-5, 7.77),
    "breeders × 10⁻⁶": ("breeders", 1e-6, 0.83),
    "glass eels × 10⁻⁸": ("glass_eels", 1e-8, 10),
    "silver eels × 10⁻⁶": ("silver_eels", 1e-6, 20),
}
GROUP_SIZE = 295  # the N_BGe of Table 1
FIG_3 = 0.5, 0.5  # the LSI and ASI at which the paper fits c
SEGREGATED = 0.99  # a cell is mixed if either index is below this
FEW, STATED, TABLES = 10, 100, 10_000  # replicates; and tables resampled from our runs
READING = (
    "A is growth = camargue, and B is spawning_length = silvering. The paper's glass and silver eels are field "
    "estimates that it takes as given, and they contradict its own breeders. A and B were chosen from many readings "
    "for meeting the first two values, so that agreement is no proof of them."
)


@along("growth", "spawning_length", "LSI", "ASI")
def analyse(ds):
    """Counts the published values that each reading of the paper meets."""
    published = pd.read_csv(Path(__file__).with_name("published.csv"), index_col=["LSI", "ASI"])
    # A reading changes the sex ratio, and so N_BGe, to which F_SC is inversely proportional.
    scaled = ds[["F_CT"]].assign(F_CT=1e6 * ds.F_CT, F_SC=1e3 * ds.F_SC * ds.N_BGe / GROUP_SIZE)
    runs = scaled.reset_coords(drop=True).to_dataframe().dropna().reset_index().set_index(["LSI", "ASI"]).sort_index()
    runs = runs[runs.index.isin(published.index)]
    if runs.empty:
        return {"Finding": "No run is at an LSI and ASI of the paper's Table 1, so there is nothing to compare."}
    by_reading = dict(list(runs.groupby(["growth", "spawning_length"])))
    readings = {name: by_reading[key] for key, name in NAMES.items() if key in by_reading}
    compared = {name: compare(ds, reading, published) for name, reading in readings.items()}
    values = pd.concat(compared, axis=1).swaplevel(axis=1)
    ours, errors = values["ours"], values["error"]
    paper = values["paper"].max(axis=1)

    shown = ours.map("{:#.3g}".format) + errors.map(lambda error: f" ± {error:.2f}" if error >= 0.005 else "")
    shown = shown.assign(paper=paper.map("{:#.3g}".format)).rename_axis("value").reset_index()
    return {
        "Finding": f"{how_many_met(ours, paper)} {highest_cell(readings, published)}",
        "Each reading over the published value": figure(ours, errors, paper),
        **scatter(next(iter(readings.values())), published),
        f"Values ± Monte Carlo error, with F_SC at N_BGe = {GROUP_SIZE}": shown,
        **gains_and_losses(ours, errors, paper),
        "Reading": READING,
    }


def is_mixed(index):
    """Returns which of the (LSI, ASI) cells are mixed, and not segregated."""
    return np.minimum(index.get_level_values("LSI"), index.get_level_values("ASI")) < SEGREGATED


def compare(ds, runs, published):
    """Returns one reading's value of each published quantity, with its error and the paper's value."""
    fixed = {name: coord.item() for name, coord in ds.coords.items() if not coord.ndim and coord.item() != "none"}
    life = {name: fixed[name] for name in signature(eel_demography).parameters if name in fixed}
    stock = eel_demography(**life, growth=runs.growth.iloc[0], spawning_length=runs.spawning_length.iloc[0])
    rows = {label: (scale * stock[output], 0, paper) for label, (output, scale, paper) in STOCK.items()}
    if FIG_3 in runs.index:
        c = runs.F_SC.loc[[FIG_3]] * GROUP_SIZE / 1e3
        rows["c of eq. 8"] = c.mean(), c.sem(), 0.5137
    mixed, segregated = runs[is_mixed(runs.index)], runs[~is_mixed(runs.index)]
    parts = [("F_SC", "10³, mixed", mixed), ("F_SC", "10³, segregated", segregated), ("F_CT", "10⁶, mixed", mixed)]
    parts += [
        ("F_CT", f"10⁶, LSI {LSI:g}, ASI {ASI:g}", part) for (LSI, ASI), part in segregated.groupby(["LSI", "ASI"])
    ]
    for name, label, part in parts:
        if len(part):
            rows[f"{name} × {label}"] = part[name].mean(), part[name].sem(), published[name].reindex(part.index).mean()
    return pd.DataFrame(rows, ["ours", "error", "paper"]).T.fillna(0)


def how_many_met(ours, paper):
    """Says how many published values each reading meets to within 5%."""
    met = (abs(ours.div(paper, axis=0) - 1) < 0.05).sum()
    counts = ", ".join(f"{count} with {name}" for name, count in met.items())
    verdict = "No reading meets" if met.max() < len(paper) else "A reading meets"
    return f"{verdict} all {len(paper)} published values to within 5%: the number met is {counts}."


def means_of(rng, runs, replicates):
    """Returns many means of F_CT, each of so many replicates resampled from the runs."""
    return rng.choice(runs.F_CT.values, (TABLES, replicates)).mean(axis=1)


def highest_cell(readings, published):
    """Says whether chance could give the paper's highest F_CT, among the cells that were run."""
    cell = published.F_CT.reindex(next(iter(readings.values())).index.unique()).idxmax()
    at_cell = {name: runs.loc[[cell]] for name, runs in readings.items() if cell in runs.index}
    paper = published.F_CT[cell]
    best = max(at_cell, key=lambda name: at_cell[name].F_CT.mean())
    chance = (means_of(np.random.default_rng(0), at_cell[best], FEW) >= paper).mean()
    return (
        f"The paper's F_CT of {paper:.1f}e-6 {'stays unexplained' if chance < 0.025 else 'is within reach'}: "
        f"the highest here is {at_cell[best].F_CT.mean():.1f}e-6, with {best}, and {chance:.1%} of its means of {FEW} "
        "replicates are as high as the paper's."
    )


def gains_and_losses(ours, errors, paper):
    """Returns a table of where each reading is nearer to the paper than the first, or farther, under its heading."""
    first, *others = ours
    gaps = abs(ours.sub(paper, axis=0))
    rows = []
    for name in others:
        change = gaps[name] - gaps[first]
        is_clear = abs(change) > np.maximum(2 * np.hypot(errors[name], errors[first]), 0.005 * paper)
        for verdict, chosen in ("nearer", change < 0), ("farther", change > 0):
            rows.append((name, verdict, "; ".join(map(without_scale, change.index[is_clear & chosen])) or "–"))
    heading = f"What each reading gains and loses against {first}, beyond chance"
    return {heading: pd.DataFrame(rows, columns=["reading", "to the paper", "in"])} if rows else {}


def without_scale(label):
    """Returns a label without its power of ten."""
    return re.sub(r" × 10[⁻³⁵⁶⁸]+", "", label)


def scatter(runs, published):
    """Infers from the scatter of Table 1 how many replicates it had.

    The variance among the mixed cells' means, over that within a cell, is about 1/replicates.
    """
    cells = {
        cell: cell_runs
        for cell, cell_runs in runs[is_mixed(runs.index)].groupby(["LSI", "ASI"])
        if len(cell_runs) >= FEW
    }
    if len(cells) < 3:
        return {}
    paper = published.loc[list(cells)]
    theirs = paper.F_CT.var() / (paper.F_CT_sd**2).mean()
    within = np.mean([cell_runs.F_CT.var() for cell_runs in cells.values()])
    freedom = len(cells) - 1
    rng = np.random.default_rng(0)
    as_wide = {}
    for replicates in FEW, STATED:
        among = np.var([means_of(rng, cell_runs, replicates) for cell_runs in cells.values()], axis=0, ddof=1)
        as_wide[replicates] = (among / within >= theirs).mean()
    likelier = min(as_wide, key=lambda replicates: abs(as_wide[replicates] - 0.5))
    return {
        "How many replicates has Table 1?": (
            f"Its {len(cells)} mixed cells of F_CT scatter like means of {likelier} replicates; it states {STATED}. Of "
            f"tables resampled from our runs, {as_wide[FEW]:.0%} scatter as much with {FEW} replicates, and "
            f"{as_wide[STATED]:.1%} with {STATED}. Its own standard deviations give χ² = {FEW * freedom * theirs:.1f} "
            f"and {STATED * freedom * theirs:.0f}, on {freedom} degrees of freedom."
        )
    }


def figure(ours, errors, paper):
    """Draws each reading's values as ratios to the published ones."""
    figure, panel = new_figure(figsize=(7.5, 1.4 + 0.42 * len(paper)))
    rows = np.arange(len(paper))
    for place, name in enumerate(ours):
        height = rows + 0.19 * (place - (ours.shape[1] - 1) / 2)
        panel.errorbar(ours[name] / paper, height, xerr=2 * errors[name] / paper, fmt="os^D"[place], ms=4.5, label=name)
    for row in rows[::2]:
        panel.axhspan(row - 0.5, row + 0.5, color="0.96", zorder=0)
    panel.axvline(1, color="0.3", linewidth=1)
    panel.set_xscale("log", base=2)
    panel.xaxis.set_major_formatter("{x:g}")
    panel.set_yticks(rows, map(without_scale, paper.index))
    panel.set(ylim=(len(rows) - 0.5, -0.5), xlabel="ours over the paper's, ± 2 Monte Carlo errors")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
