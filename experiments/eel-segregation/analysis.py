"""Table 1 of Andrello et al. (2011). published.csv holds its means and standard deviations, scaled as below."""

from pathlib import Path

import numpy as np
import pandas as pd

from sweep.report.axes import along
from sweep.report.style import COLOURS, new_figure

SCALES = {"F_SC": (1e3, "10³"), "F_CT": (1e6, "10⁶"), "F_ST": (1e3, "10³")}


@along("LSI", "ASI")
def analyse(ds):
    runs = ds[[*SCALES, "N_BGe"]].reset_coords(drop=True).to_dataframe().dropna()
    cells = runs.groupby(["LSI", "ASI"]).agg(["mean", "std", "sem"])
    published = pd.read_csv(Path(__file__).with_name("published.csv"), index_col=["LSI", "ASI"]).reindex(cells.index)
    return {
        "Table 1: mean ± Monte Carlo error (standard deviation), beside the paper's": table(cells, published),
        "Reading": (
            f"F_CT is at most {cells['F_CT', 'mean'].max():.1e}; markers detect about 1e-4. F_SC × N_BGe runs from "
            f"{(product := cells['F_SC', 'mean'] * cells['N_BGe', 'mean']).min():.3f} to {product.max():.3f} "
            f"(paper: 0.5137), with N_BGe from {cells['N_BGe', 'mean'].min():.0f} to "
            f"{cells['N_BGe', 'mean'].max():.0f} (paper: 295)."
        ),
        "Mean and standard deviation in each cell": figure(cells, published),
    }


def table(cells, published):
    columns = {}
    for name, (scale, power) in SCALES.items():
        digits = 2 if name == "F_CT" else 3
        columns[f"{name} × {power}"] = [
            f"{mean:.{digits}f}±{error:.{digits}f} ({sd:.2f})" for mean, sd, error in scale * cells[name].values
        ]
        columns[f"paper {name}"] = [
            "–" if np.isnan(mean) else f"{mean:.2f} ({sd:.2f})" for mean, sd in published[[name, f"{name}_sd"]].values
        ]
    return pd.DataFrame(columns, cells.index).reset_index()


def figure(cells, published):
    figure, panels = new_figure(2, sharex=True, figsize=(9, 6))
    x = np.arange(len(cells))
    for panel, name in zip(panels, ["F_SC", "F_CT"], strict=True):
        scale, power = SCALES[name]
        panel.errorbar(x - 0.12, scale * cells[name, "mean"], scale * cells[name, "std"], fmt="o", label="this run")
        panel.errorbar(x + 0.12, published[name], published[f"{name}_sd"], fmt="s", color=COLOURS[1], label="paper")
        panel.set_ylabel(f"{name} × {power}")
    panels[1].set(yscale="log", xlabel="LSI (upper row) and ASI (lower row)")
    panels[1].set_xticks(x, [f"{LSI:g}\n{ASI:g}" for LSI, ASI in cells.index])
    panels[1].legend(frameon=False, loc="upper left")
    return figure
