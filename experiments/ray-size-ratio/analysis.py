"""Fig. 7.1 of Marandel (2018). Its values are not tabulated; the text gives two."""

from typing import NamedTuple

import pandas as pd

from sweep.report import along, new_figure

PUBLISHED = [(1, 0.01, 0.01), (5, 0.001, 0.01)]  # size ratio, dispersal, F_ST
ALIKE = 0.8  # two means are alike if the smaller is over this share of the larger


class Cell(NamedTuple):
    """The mean F_ST at one size ratio and dispersal rate."""

    ratio: float
    rate: float
    F_ST: float


@along("case", "dispersal")
def analyse(ds):
    """Shows how unequal sizes and the dispersal rate together set F_ST."""
    sizes = ds.abundance.isel(year=0, drop=True)
    ratio = (sizes.max("population") / sizes.min("population")).round(2)
    runs = ds.assign(ratio=ratio)[["final_F_ST", "ratio"]].reset_coords(drop=True).to_dataframe().dropna()
    cells = runs.groupby(["ratio", "dispersal"]).final_F_ST.agg(["mean", "sem"])
    written = cells.apply(lambda cell: f"{cell['mean']:.2g} ± {cell['sem']:.1g}", axis=1)
    return {
        "Finding": finding(cells["mean"]),
        "Fig. 7.1: mean F_ST and its 95% interval": figure(cells),
        "Published against ours: mean F_ST ± Monte Carlo error": pd.DataFrame(
            [(ratio, rate, f"about {F_ST}", written.get((ratio, rate), "–")) for ratio, rate, F_ST in PUBLISHED],
            columns=["size ratio", "dispersal", "thesis", "ours"],
        ),
        "Mean F_ST by size ratio and dispersal rate": cells["mean"].unstack().rename(columns=str).reset_index(),
    }


def finding(means):
    """Names the two settings with a like F_ST whose dispersal rates are furthest apart."""
    cells = [Cell(ratio, rate, F_ST) for (ratio, rate), F_ST in means.items()]
    alike = [
        (slow, fast)
        for slow in cells
        for fast in cells
        if 0 < slow.rate < fast.rate and ALIKE * slow.F_ST < fast.F_ST < slow.F_ST / ALIKE
    ]
    if not alike:
        return (
            f"Mean F_ST is from {means.min():.2g} to {means.max():.2g}, and no two dispersal rates give a like value."
        )
    pair = max(alike, key=lambda pair: (round(pair[1].rate / pair[0].rate, 6), pair[0].F_ST))
    low, high = (f"{cell.F_ST:.2g} at a rate of {cell.rate:g} between sizes of 1:{cell.ratio:g}" for cell in pair)
    return f"F_ST alone does not tell the dispersal rate: it is {low}, and {high}."


def figure(cells):
    """Draws mean F_ST against the size ratio, with a line for each dispersal rate."""
    figure, panel = new_figure()
    for rate, rows in cells.reset_index().groupby("dispersal"):
        panel.errorbar(rows.ratio, rows["mean"], 1.96 * rows["sem"], fmt="o-", markersize=4, label=f"{rate:g}")
    ratios, _, values = zip(*PUBLISHED, strict=True)
    panel.plot(ratios, values, "kx", markersize=9, label="thesis", zorder=3)
    panel.set(xscale="log", yscale="log", xlabel="larger population over smaller", ylabel="F_ST in the last year")
    ticks = cells.index.unique("ratio")
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    figure.legend(title="dispersal", frameon=False, loc="outside right upper")
    return figure
