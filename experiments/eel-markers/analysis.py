"""Appendix D and Fig. S1 of Andrello et al. (2011): do the F-statistics depend on the markers?"""

import numpy as np
import pandas as pd
from scipy.stats import kruskal

from sweep.report import along, new_figure

SCALES = {"F_SC": (1e3, "10³"), "F_CT": (1e6, "10⁶"), "F_ST": (1e3, "10³")}


@along("alleles", "loci")
def analyse(ds):
    """Tests whether the numbers of loci and alleles change the F-statistics."""
    runs = ds[list(SCALES)].reset_coords(drop=True).to_dataframe().dropna().reset_index()
    ends = runs[runs.loci.isin([runs.loci.min(), runs.loci.max()])].groupby(["alleles", "loci"])
    means = {f"{name} × {power}": ends[name].agg(describe, scale=scale) for name, (scale, power) in SCALES.items()}
    tables = {"Mean ± Monte Carlo error (standard deviation)": pd.DataFrame(means).reset_index()}

    comparisons = {f"loci, with {alleles} alleles": rows.groupby("loci") for alleles, rows in runs.groupby("alleles")}
    comparisons["alleles, with any loci"] = runs.groupby("alleles")
    tests = {
        effect: {name: kruskal(*(values for _, values in groups[name])).pvalue for name in SCALES}
        for effect, groups in comparisons.items()
        if len(groups) > 1
    }
    finding = f"With one set of markers there is nothing to compare: F_SC is {runs.F_SC.mean():.2g}."
    if tests:
        P = pd.DataFrame(tests).T.rename_axis("effect of")
        tables["Kruskal–Wallis P values (F_ST is nearly F_SC, so their tests go together)"] = P.round(3).reset_index()
        has_effect = P.min().min() < 0.05 / P.size  # Bonferroni
        finding = (
            f"The numbers of loci and alleles have {'an' if has_effect else 'no clear'} effect on the F-statistics: "
            f"{(P < 0.05).sum().sum()} of {P.size} tests have P < 0.05, where chance alone gives {0.05 * P.size:.1f}. "
            "The paper found none."
        )
    return {"Finding": finding, "Fig. S1": figure(runs)} | tables


def describe(values, scale):
    """Returns "mean ± Monte Carlo error (standard deviation)" of the scaled values."""
    return f"{scale * values.mean():.3f} ± {scale * values.sem():.3f} ({scale * values.std():.3f})"


def figure(runs):
    """Draws boxes of each F-statistic by the number of loci, in a column for each number of alleles."""
    by_alleles = runs.groupby("alleles")
    figure, panels = new_figure(3, len(by_alleles), sharex=True, sharey="row", squeeze=False, figsize=(10, 7.5))
    for column, (alleles, rows) in zip(np.transpose(panels), by_alleles, strict=True):
        for panel, (name, (scale, _)) in zip(column, SCALES.items(), strict=True):
            loci, values = zip(*rows.groupby("loci")[name], strict=True)
            panel.boxplot([scale * group for group in values], positions=loci, manage_ticks=False)
        column[0].set_title(f"{alleles} alleles")
        column[-1].set(xlabel="loci", xticks=loci)
    for panel, (name, (_, power)) in zip(panels[:, 0], SCALES.items(), strict=True):
        panel.set_ylabel(f"{name} × {power}")
    return figure
