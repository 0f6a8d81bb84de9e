"""Bias and precision of Ne from linkage disequilibrium, by the number of SNPs and of chromosomes that hold them."""

import numpy as np
import pandas as pd

from sweep.models.ne_simulation.findings import accuracy, as_axes, with_errors
from sweep.report import COLOURS, along, new_figure

PAIRS = {"all pairs": "Ne_ld", "between chromosomes": "Ne_ld_between_chromosomes"}


def analyse(ds):
    """Measures what linkage does to the estimate, and what leaving out pairs on one chromosome restores."""
    return by_chromosomes(as_axes(ds))


@along("chromosome_count", "loci")
def by_chromosomes(ds):
    """Returns the findings for each number of chromosomes and of SNPs."""
    # Every pair of unlinked SNPs lies between chromosomes.
    between = ds.get(PAIRS["between chromosomes"], ds.Ne_ld).where(ds.chromosome_count > 0, ds.Ne_ld)
    ds = ds.assign(Ne_ld_between_chromosomes=between.transpose(*ds.Ne_ld.dims))
    results = {pairs: relative(accuracy(ds, name)) for pairs, name in PAIRS.items()}
    return {
        "Finding": f"{bias(results)} {precision(results)}",
        "Bias and precision by the number of SNPs": figure(results),
        "Harmonic mean of the estimates over E[Ne], and the CV of 1/estimate": table(results),
    }


def relative(statistics):
    """Returns the harmonic mean of the estimates over E[Ne], with its error and the CV."""
    mean = statistics["mean"].where(statistics["mean"] > 0)
    return pd.DataFrame({"ratio": 1 / mean, "error": statistics.error / mean**2, "CV": statistics.CV})


def genome(count):
    """Returns in words how the SNPs lie on `count` chromosomes. A count of 0 means that they are unlinked."""
    if not count:
        return "unlinked"
    return "on 1 chromosome" if count == 1 else f"on {count} chromosomes"


def bias(results):
    """Says how biased the estimate is with the most SNPs, for each genome."""
    loci = results["all pairs"].index.get_level_values("loci").max()
    all_pairs, between = (
        rows.ratio[rows.index.get_level_values("loci") == loci].droplevel("loci") for rows in results.values()
    )
    text = ", ".join(f"{ratio:.2f} {genome(count) if count else 'if unlinked'}" for count, ratio in all_pairs.items())
    linked = between[between.index > 0]
    if len(linked):
        text += f"; pairs between chromosomes give {' and '.join(dict.fromkeys(map('{:.2f}'.format, linked)))}"
    return f"With {loci:,} SNPs the estimate over the true Ne is {text}."


def precision(results):
    """Says what more SNPs gain in precision on the fewest chromosomes, where linkage counts most."""
    spreads = results["between chromosomes"].CV
    if spreads.empty:
        return ""
    count = min(spreads.index.get_level_values("chromosome_count"), key=lambda count: count or np.inf)
    spread = spreads[count].sort_index()
    subject = "the CV between chromosomes" if count else "the CV"
    if len(spread) == 1:
        return f"With SNPs {genome(count)}, {subject} is {spread.iloc[0]:.2f}."
    few, many = spread.index[[0, -1]]
    return (
        f"Going from {few:,} to {many:,} SNPs {genome(count)} takes {subject} from {spread[few]:.2f} to "
        f"{spread[many]:.2f}, where independent pairs would give {spread[few] * few / many:.2f}."
    )


def figure(results):
    """Draws bias and CV against the number of SNPs, in a column for each choice of pairs."""
    figure, panels = new_figure(2, 2, sharex=True, sharey="row")
    counts = results["all pairs"].index.unique("chromosome_count")
    for (pairs, statistics), (top, bottom) in zip(results.items(), panels.T, strict=True):
        for count, rows in statistics.groupby("chromosome_count", sort=False):
            rows = rows.droplevel("chromosome_count").sort_index()
            style = {"color": COLOURS[counts.get_loc(count) % len(COLOURS)], "marker": "o", "markersize": 4}
            top.errorbar(rows.index, rows.ratio, rows.error, label=genome(count), **style)
            bottom.plot(rows.index, rows.CV, **style)
        top.axhline(1, color="0.6", linestyle=":")
        top.set_title(pairs, fontsize=10)
        bottom.set(xscale="log", xlabel="SNPs")
    loci = results["all pairs"].index.unique("loci")
    panels[1, 0].set_xticks(loci, [f"{count:,}" for count in loci])
    panels[0, 0].set(ylabel="estimate/E[Ne], harmonic mean", ylim=(0, None))
    panels[1, 0].set(ylabel="CV of 1/estimate", ylim=(0, None))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def table(results):
    """Returns a table of bias and CV at every point, for each choice of pairs."""
    columns = {}
    for pairs, rows in results.items():
        columns[pairs] = pd.Series(with_errors(rows.ratio, rows.error), rows.index)
        columns[f"CV, {pairs}"] = rows.CV.round(2)
    return pd.DataFrame(columns, results["all pairs"].index).reset_index()
