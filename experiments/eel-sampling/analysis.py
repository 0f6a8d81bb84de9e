"""Fig. 4 of Andrello et al. (2011) and its Kruskal–Wallis tests."""

import numpy as np
import pandas as pd
from scipy.stats import kruskal

from sweep.report import along, new_figure

PUBLISHED = {
    "F_SC": ("lower", "21.38, P < 0.001"),
    "F_CT": ("higher", "25, P < 0.001"),
    "F_ST": ("lower", "8.59, P < 0.05"),
}
BLOCK = 10  # replicates


@along("waves")
def analyse(ds):
    """Tests whether sampling only a few waves of each region biases the F-statistics."""
    ds = ds.sel(waves=sorted(ds.waves.values, key=lambda waves: waves or np.inf))
    samples = {
        name: {str(waves or "all"): ds[name].sel(waves=waves).to_series().dropna() for waves in ds.waves.values}
        for name in PUBLISHED
    }
    means = {
        f"{name} × 10³": {waves: f"{1e3 * runs.mean():.4f} ± {1e3 * runs.sem():.4f}" for waves, runs in groups.items()}
        for name, groups in samples.items()
    }
    findings = {
        "Finding": finding(samples),
        "Fig. 4": figure(samples),
        "Mean ± Monte Carlo error": pd.DataFrame(means).rename_axis("waves").reset_index(),
    }
    if ds.sizes["waves"] > 1:
        rows = [compare(name, list(groups.values())) for name, groups in samples.items()]
        findings["Kruskal–Wallis tests among the numbers of waves"] = pd.DataFrame(rows)
    findings["Reading"] = (
        "With n waves a region, theory gives F_SC (n − 1)/n and F_CT 2/(3n) of the F_ST of all waves. χ² grows with "
        f"the replicates, and the paper's are of the size that {BLOCK} give. In the results, waves = 0 stands for all."
    )
    return findings


def finding(samples):
    """Says how F_SC and F_CT change from the most waves sampled to the fewest."""
    F_SC, F_CT = ([runs.mean() for runs in samples[name].values()] for name in ("F_SC", "F_CT"))
    fewest, *others = samples["F_SC"]
    if not others:
        return f"With {fewest} waves of each region sampled, F_SC is {F_SC[0]:.2g} and F_CT is {F_CT[0]:.2g}."
    return (
        f"Sampling {fewest} waves a region in place of {others[-1]} changes F_SC by {F_SC[0] / F_SC[-1] - 1:+.0%}, "
        f"and takes F_CT from {F_CT[-1]:.1e} to {F_CT[0]:.1e}. Markers detect an F_CT of about 1e-04."
    )


def compare(name, groups):
    """Returns a table's row of Kruskal–Wallis tests, on all replicates and on blocks as small as the paper's."""
    test = kruskal(*groups)
    starts = range(0, min(map(len, groups)) - BLOCK + 1, BLOCK)
    blocks = pd.Series([kruskal(*(runs.iloc[i : i + BLOCK] for runs in groups)).statistic for i in starts], dtype=float)
    return {
        "index": name,
        "median, fewest waves": "lower" if groups[0].median() < groups[-1].median() else "higher",
        "paper": PUBLISHED[name][0],
        "χ²": round(test.statistic, 1),
        "P": f"{test.pvalue:.2g}",
        f"χ² of {BLOCK} replicates": f"{blocks.mean():.1f} ± {blocks.sem():.1f}" if len(blocks) > 1 else "–",
        "paper's χ²": PUBLISHED[name][1],
    }


def figure(samples):
    """Draws boxes of each F-statistic by the number of waves sampled."""
    figure, panels = new_figure(1, 3)
    for panel, (name, groups) in zip(panels, samples.items(), strict=True):
        panel.boxplot([1e3 * runs for runs in groups.values()], tick_labels=list(groups), widths=0.5)
        panel.set(xlabel="waves sampled in each region", ylabel=f"{name} × 10³")
    return figure
