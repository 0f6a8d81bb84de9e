"""Figure 5 and table 3 of chapter 5 of Marandel (2018), which come from 35,134 SNPs of 159 wild rays."""

import numpy as np
import pandas as pd

from sweep.report import along, new_figure

MOST_POPULATIONS = 6
THESIS = {
    "fewest loci": 553,
    "most loci": 14473,
    "lowest Ne": 200.5,
    "highest Ne": 2681.0,
    "highest over lowest": 13,
    "slope on missing data, per %": 44.38,
    "slope on maf": -3608.64,
    "adjusted R²": 0.97,
}


@along("max_missing", "maf")
def analyse(ds):
    """Shows how far the filters on missing data and rare alleles move each population's Ne."""
    sentences, figures, tables = [], {}, {}
    for population in ds.population.values[:MOST_POPULATIONS]:
        rows = ds.sel(population=population).reset_coords(drop=True).to_dataframe().dropna(subset="Ne")
        finite = rows[(rows.Ne > 0) & np.isfinite(rows.Ne)]
        sentence = finding(finite.Ne, len(rows))
        suffix = ""
        if ds.sizes["population"] > 1:
            sentence = f"{population}: {sentence}"
            suffix = f", population {population}"
        sentences.append(sentence)
        if len(rows):
            sizes = rows.Ne.map(lambda size: f"{size:,.1f}" if 0 <= size < np.inf else "∞")
            tables[f"Ne by max_missing and maf{suffix}"] = sizes.unstack().rename(columns="maf {:g}".format)
        if len(finite):
            beside = pd.DataFrame({"this file": effects(finite), "thesis's wild rays": THESIS})
            tables[f"Effect of the filters on finite estimates{suffix}"] = beside.map(cell)
            figures[f"Estimates with their limits{suffix}"] = figure(finite)
    if ds.sizes["population"] > MOST_POPULATIONS:
        tables["Left out"] = f"Only the first {MOST_POPULATIONS} populations are shown; results.nc holds them all."
    thesis = f"The thesis's wild rays gave a factor of {THESIS['highest over lowest']}."
    return {"Finding": " ".join([*sentences, thesis])} | figures | tables


def finding(finite, estimates):
    """Says how far apart the finite estimates are, and how many of all the `estimates` are infinite."""
    if finite.empty:
        return "Every estimate is infinite." if estimates else "No filter leaves enough data for an estimate."
    low, high = finite.min(), finite.max()
    text = f"The filters move Ne from {low:,.0f} to {high:,.0f}, a factor of {high / low:.1f}"
    if len(finite) < estimates:
        text += f", and make it infinite in {estimates - len(finite)} of {estimates} cases"
    return f"{text}."


def cell(value):
    """Returns a number as text, with decimals only if it is small."""
    if np.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2f}"


def effects(rows):
    """Returns our value of each quantity in THESIS, with its linear model of Ne on both filters."""
    missing, maf = (rows.index.get_level_values(name) for name in ("max_missing", "maf"))
    design = np.column_stack([np.ones(len(rows)), 100 * missing, maf])
    (_, *slopes), residuals, *_ = np.linalg.lstsq(design, rows.Ne)
    fit = [np.nan] * 3
    if len(residuals) and rows.Ne.var() > 0:  # empty unless both filters vary
        fit = [*slopes, 1 - residuals[0] / (len(rows) - 3) / rows.Ne.var()]
    extremes = [rows.loci_used.min(), rows.loci_used.max(), rows.Ne.min(), rows.Ne.max(), rows.Ne.max() / rows.Ne.min()]
    return dict(zip(THESIS, extremes + fit, strict=True))


def figure(rows):
    """Draws Ne and its limits against maf, with a line for each limit on missing data."""
    figure, panel = new_figure()
    kind = "jackknife" if rows.Ne_jackknife_low.notna().any() else "parametric"
    stem = "Ne_jackknife" if kind == "jackknife" else "Ne"
    top = 2 * rows.Ne.max()
    groups = rows.groupby("max_missing")
    for position, (share, group) in enumerate(groups):
        maf = group.index.get_level_values("maf") + 0.005 * (position - (len(groups) - 1) / 2)
        (line,) = panel.plot(maf, group.Ne, "o-", markersize=4, label=f"{share:.0%}")
        panel.vlines(maf, group[f"{stem}_low"], group[f"{stem}_high"].clip(upper=top), line.get_color(), alpha=0.45)
    panel.set(xlabel="lowest allele frequency (maf)", ylabel=f"Ne, with {kind} limits", ylim=(0, top))
    figure.legend(title="most missing", loc="outside right upper", frameon=False)
    return figure
