"""Figures 3 and 4 and table 2 of chapter 5 of Marandel (2018), and the values that its text gives."""

import numpy as np
import pandas as pd
from mixed_model import fit

from sweep.models.ne_simulation.findings import accuracy, as_axes, heterozygosity_loss
from sweep.report import COLOURS, along, new_figure

# By (N, sample size): the bias of the arithmetic mean in %, and the 5–95% range of estimate/E[Ne].
THESIS_LD = {
    (1000, 50): (-30, 0.37),
    (1000, 100): (-30, np.nan),
    (1000, 200): (-32, np.nan),
    (1000, 300): (-32, 0.22),
    (10000, 50): (-13, 1.54),
    (10000, 100): (-30, np.nan),
    (10000, 200): (-33, np.nan),
    (10000, 300): (-33, 0.17),
}
THESIS_TEMPORAL = {
    (1000, 50): (25, 1.92),
    (1000, 300): (13, 0.93),
    (10000, 50): (-20, 1.33),
    (10000, 100): (13, np.nan),
    (10000, 200): (np.nan, 1.52),
    (10000, 300): (25, 1.18),
}
THESIS_F = {"sample size": 133.03, "census size": 16842.77, "both": 54.84}
THESIS_VARIANCES = {1000: 0.008154, 10000: 0.003235, "residual": 0.036233}
THESIS_POPULATIONS = 30
READING = (
    "Biases are in % of E[Ne]. The thesis gives that of the arithmetic mean; ours is over the positive estimates, and "
    "a few huge ones raise it when they are imprecise. The harmonic mean takes all estimates, and is the steadier. "
    "Range is the 5–95% range of estimate/E[Ne], with negative estimates as infinite."
)


def analyse(ds):
    """Measures the bias and precision of both estimators of Ne, beside the thesis's."""
    # Where the sample sizes lie within a run, they are all drawn from one population.
    shares_populations = "sample_size" in ds.dims and "sample_size" not in ds.status.dims
    return by_design(as_axes(ds).assign_attrs(shares_populations=shares_populations))


@along("N", "sampled", "loci", "sample_size")
def by_design(ds):
    """Returns the findings, mainly for the first stage sampled and the most loci."""
    ld = accuracy(ds, "Ne_ld")
    stage = ds.sampled.values[0]
    loci = ds.loci.values.max()
    setting = f"stage {stage}, {loci} loci"
    main = ld.xs((stage, loci), level=["sampled", "loci"])
    size = main.index.get_level_values("sample_size").max()
    by_stage = ld.xs(loci, level="loci").groupby(["N", "sampled"]).tail(1)
    by_loci = ld.query("sampled == @stage and sample_size == @size").droplevel(["sampled", "sample_size"])
    finding = f"With {size:g} animals ({setting}), linkage disequilibrium is off by {biases(main, size)}."
    figures = {f"Estimates from linkage disequilibrium, {setting}": figure(main, "sample size")}
    tables = {f"Linkage disequilibrium, {setting}": table(main, THESIS_LD)}
    if "Ne_temporal" in ds:
        # The temporal method always samples newborns, so the stages are further replicates.
        temporal = ds.sel(loci=loci)
        overall = accuracy(over_intervals(temporal), "Ne_temporal", ("sampled",))
        finding += f" The temporal method is off by {biases(overall, size)}."
        figures["Temporal estimates by interval"] = interval_figure(accuracy(temporal, "Ne_temporal", ("sampled",)))
        tables[f"Temporal method over all intervals, {loci} loci"] = table(overall, THESIS_TEMPORAL)
    if ds.attrs["shares_populations"]:
        tables |= mixed_model(ds.Ne_ld.sel(sampled=stage, loci=loci))
    tables["Stage sampled (thesis: no effect)"] = table(by_stage)
    tables[f"Number of loci, {size:g} animals (thesis: no effect on bias, little on range)"] = table(by_loci)
    tables["Loss of heterozygosity, over all replicates"] = heterozygosity_loss(ds, ("sampled", "loci", "sample_size"))
    return {"Finding": finding} | figures | {"Reading": READING} | tables


def biases(statistics, size):
    """Returns the range of biases at one sample size in words, of the harmonic and the arithmetic mean."""
    rows = statistics.xs(size, level="sample_size")
    harmonic, arithmetic = (
        " to ".join(dict.fromkeys(f"{ratio - 1:+z.0%}" for ratio in (ratios.min(), ratios.max())))
        for ratios in (inverse(rows["mean"]), rows.arithmetic)
    )
    return f"{harmonic} as a harmonic mean, and {arithmetic} as an arithmetic one"


def mixed_model(estimates):
    """Returns our version of table 2 under its heading, or nothing if the runs are too few.

    F grows with the number of populations, so it takes as many as the thesis did.
    """
    estimates = estimates.isel(replicate=slice(THESIS_POPULATIONS)).transpose("N", "sample_size", "replicate", "draw")
    logs = np.log(estimates.where((estimates > 0) & np.isfinite(estimates))).dropna("replicate", how="all")
    logs = logs.isel(sample_size=(logs.count("draw") > 1).all(["N", "replicate"]).values)
    if min(logs.sizes["sample_size"], logs.sizes["replicate"]) < 2:
        return {}
    effects, variances, residual = fit(logs.values)
    rows = [(f"F of {name} ({df} df)", F, THESIS_F[name]) for name, (df, F) in effects.items()]
    for N, variance in zip(logs.N.values, variances, strict=True):
        rows.append((f"variance among populations of {N:,.0f}", variance, THESIS_VARIANCES.get(N, np.nan)))
    rows.append(("variance among samples", residual, THESIS_VARIANCES["residual"]))
    values = pd.DataFrame(rows, columns=["term", "ours", "thesis"]).set_index("term")
    values = values.map(rounded)
    return {f"Mixed model of log Ne, {logs.sizes['replicate']} populations (table 2)": values.reset_index()}


def rounded(value):
    """Returns a number as text: whole if it is large, and else to two digits."""
    if np.isnan(value):
        return "–"
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def over_intervals(ds):
    """Treats the intervals of one population as further draws, since they are not independent."""
    estimates = ds.Ne_temporal.rename(draw="repeat").stack(draw=["interval", "repeat"], create_index=False)
    return ds[["Ne_expected"]].assign(Ne_temporal=estimates)


def inverse(ratios):
    """Turns E[Ne]/estimate into estimate/E[Ne], with a negative estimate as infinite."""
    return (1 / ratios).where(ratios > 0, np.inf)


def table(statistics, thesis=None):
    """Returns a table of biases and ranges, with the thesis's values if they are given."""
    rows = pd.DataFrame(index=statistics.index)
    rows["harmonic bias"] = percent(inverse(statistics["mean"]), statistics.error / statistics["mean"] ** 2)
    rows["arithmetic bias"] = percent(statistics.arithmetic, statistics.arithmetic_error)
    rows["range"] = (inverse(statistics.low) - inverse(statistics.high)).round(2)
    if thesis:
        bias, width = np.transpose([thesis.get(key, (np.nan, np.nan)) for key in rows.index])
        rows.insert(2, "thesis bias", ["–" if np.isnan(value) else f"{value:+.0f}" for value in bias])
        rows["thesis range"] = width
    rows["negative, %"] = (100 * statistics.negative).round(1)
    return rows.reset_index()


def percent(ratios, errors):
    """Returns each ratio as a bias in percent, with its error where that is known."""
    cells = []
    for bias, error in zip(100 * (ratios - 1), 100 * errors, strict=True):
        decimals = 1 if error < 0.95 else 0
        margin = "" if np.isnan(error) else f" ± {error:.{decimals}f}"
        cells.append(f"{bias:+z.0f}{margin}")
    return cells


def draw(panel, statistics, label):
    """Draws medians with 5–95% ranges, for rows indexed by N and by what `label` names."""
    values = statistics.index.get_level_values(1).unique().sort_values()
    groups = statistics.groupby("N")
    for position, (N, rows) in enumerate(groups):
        x = values.get_indexer(rows.index.get_level_values(1)) + 0.25 * (position - (len(groups) - 1) / 2)
        colour = COLOURS[position % len(COLOURS)]
        panel.vlines(x, inverse(rows.high).clip(upper=4), inverse(rows.low).clip(upper=4), colour)
        panel.plot(x, inverse(rows["median"]), "o", color=colour, markersize=4, label=f"N = {N:,.0f}")
    panel.axhline(1, color="0.6", linestyle=":")
    panel.set_xticks(range(len(values)), [f"{value:g}" for value in values])
    panel.set(xlabel=label)


def figure(statistics, label):
    """Draws the estimates from linkage disequilibrium, with the thesis's level."""
    figure, panel = new_figure()
    draw(panel, statistics, label)
    panel.axhline(0.7, color="black", linewidth=0.8, linestyle="--", label="thesis")
    panel.set(ylabel="estimate/E[Ne]: median, 5–95%", ylim=(0, 2.5))
    panel.legend(frameon=False)
    return figure


def interval_figure(statistics):
    """Draws the temporal estimates by interval, in a panel for each sample size."""
    sizes = statistics.groupby("sample_size")
    figure, panels = new_figure(1, len(sizes), sharey=True, squeeze=False)
    for panel, (size, rows) in zip(panels[0], sizes, strict=True):
        draw(panel, rows.droplevel("sample_size"), "years between cohorts")
        panel.set_title(f"{size:g} newborns", fontsize=10)
    panels[0, 0].set(ylabel="estimate/E[Ne]: median, 5–95%", ylim=(0, 3.5))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure
