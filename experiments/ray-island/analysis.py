"""Section 2.1 of Marandel (2018). Its figures' values are not tabulated, so the comparison is with its text."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.report import COLOURS, along, new_figure


@along("case", "dispersal")
def analyse(ds):
    """Compares the last year's F_ST of ideal and ray populations with the island model's equilibrium."""
    cells = tabulate(ds)
    ratios = cells.assign(ratio=[f"{mean:.2f} ± {error:.2f}" for mean, error in shares(cells)])
    by_case = ratios.pivot(index="dispersal", columns="case", values="ratio")[cells.case.unique()]
    return {
        "Finding": finding(cells),
        "Fig. 2.3: mean F_ST and its 95% interval, against the equilibrium of eq. 2.1": means(cells),
        "Fig. 2.2: mean, quartiles and central 95% of the replicates": boxes(cells),
        "Published against ours, at Ne = 500": claims(cells[cells.Ne == 500].set_index(["life_table", "dispersal"])),
        "Mean F_ST over eq. 2.1, ± Monte Carlo error": by_case.reset_index(),
    }


def finding(cells):
    """Says what share of the equilibrium F_ST reaches. It pools the sizes, since one cell's mean is noisy."""
    pooled = (cells["mean"] / cells.expected).groupby([cells.dispersal, cells.life_table]).mean()
    phrases = []
    for rate in sorted({cells.dispersal.min(), cells.dispersal.max()}):
        by_kind = " and ".join(f"{share:.0%} in {kind}" for kind, share in pooled[rate].items())
        phrases.append(f"{by_kind} populations at a dispersal rate of {rate:g}")
    return f"As a share of the island model's equilibrium, the last year's F_ST is {', against '.join(phrases)}."


def tabulate(ds):
    """Returns a row for each case and dispersal rate, with statistics of F_ST and the value of eq. 2.1."""
    F_ST = ds.final_F_ST
    columns = {
        "mean": F_ST.mean("replicate"),
        "error": F_ST.std("replicate", ddof=1) / np.sqrt(F_ST.count("replicate")),
        "Ne": ds["size"] / xr.where(ds.life_table == "ideal", 1, 10),  # table 2.1
        **{f"q{q:g}": F_ST.quantile(q / 100, "replicate").drop_vars("quantile") for q in (2.5, 25, 75, 97.5)},
    }
    cells = xr.Dataset(columns).to_dataframe().reset_index()
    n = ds.sizes["population"]
    return cells.assign(expected=1 / (4 * cells.Ne * cells.dispersal * (n / (n - 1)) ** 2 + 1))


def shares(cells):
    """Returns each cell's mean and its error, as shares of the value of eq. 2.1."""
    return cells[["mean", "error"]].to_numpy() / cells[["expected"]].to_numpy()


def claims(cells):
    """Returns a table of the ratios that the thesis's text gives, beside ours."""

    def ratio(top, bottom=None):
        """A cell's mean over another's, or over eq. 2.1."""
        if top not in cells.index or (bottom and bottom not in cells.index):
            return "–"
        over, under = cells.loc[top], cells.loc[bottom or top]
        value = over["mean"] / under["mean" if bottom else "expected"]
        error = value * np.hypot(over.error / over["mean"], under.error / under["mean"] if bottom else 0)
        return f"{value:.2f} ± {error:.2f}"

    def strong(kind):
        rows = cells.query("life_table == @kind and dispersal >= 0.01")
        return f"{shares(rows)[:, 0].min():.2f} to {shares(rows)[:, 0].max():.2f}" if len(rows) else "–"

    rows = [
        ("ideal / ray", "0.001", "about 6", ratio(("ideal", 0.001), ("ray", 0.001))),
        ("ray / eq. 2.1", "0.001", "1/7 = 0.14", ratio(("ray", 0.001))),
        ("ideal / eq. 2.1", "0.001", "within 7 to 15%", ratio(("ideal", 0.001))),
        ("ideal / eq. 2.1", "0.002", "within 7 to 15%", ratio(("ideal", 0.002))),
        ("ideal / eq. 2.1", "0.01 to 0.2", "near 1", strong("ideal")),
        ("ray / eq. 2.1", "0.01 to 0.2", "near 1", strong("ray")),
    ]
    return pd.DataFrame(rows, columns=["F_ST", "dispersal", "thesis", "ours"])


def panels_by_size(cells):
    """Returns a figure with a panel for each Ne, and each panel paired with its cells."""
    sizes = cells.groupby("Ne")
    figure, panels = new_figure(1, len(sizes), squeeze=False, sharey=True)
    for panel, (Ne, _) in zip(panels[0], sizes, strict=True):
        panel.set(title=f"Ne = {Ne:,.0f}", xlabel="dispersal rate", xscale="log", yscale="log")
    panels[0, 0].set_ylabel("F_ST in the last year")
    return figure, [(panel, rows) for panel, (_, rows) in zip(panels[0], sizes, strict=True)]


def boxes(cells):
    """Draws the spread of F_ST among the replicates, by dispersal rate."""
    figure, panels = panels_by_size(cells)
    for panel, rows in panels:
        for (kind, group), colour, shift in zip(rows.groupby("life_table"), COLOURS, (0.9, 1.11), strict=False):
            x = group.dispersal * shift
            panel.vlines(x, group["q2.5"], group["q97.5"], colour, linewidth=1)
            panel.vlines(x, group.q25, group.q75, colour, linewidth=6, label=kind)
            panel.plot(x, group["mean"], "k_", markersize=9, zorder=3)
    panels[-1][0].legend(frameon=False)
    return figure


def means(cells):
    """Draws the mean F_ST by dispersal rate, with the line of eq. 2.1."""
    figure, panels = panels_by_size(cells)
    for panel, rows in panels:
        for kind, group in rows.groupby("life_table"):
            panel.errorbar(group.dispersal, group["mean"], 1.96 * group.error, fmt="o", markersize=4, label=kind)
        rising = rows.sort_values("dispersal")
        panel.plot(rising.dispersal, rising.expected, "k", linewidth=1, label="eq. 2.1")
    panels[-1][0].legend(frameon=False)
    return figure
