"""The genetics of a falling stock, year by year. Andrello et al. (2011) name this as a next step."""

from pathlib import Path

import numpy as np
import pandas as pd

from sweep.report import COLOURS, along, new_figure

LABELS = {"groups": "fewer groups", "size": "smaller groups", "nothing": "steady stock"}
COLOUR = {"groups": COLOURS[0], "size": COLOURS[1], "nothing": "0.55"}
# What markers can tell, by the paper: the ± of the observed F_SC, and the least F_CT.
F_SC_MARGIN, LEAST_F_CT = 0.0014, 1e-4
MARGIN_IN_WORDS = f"a field estimate's ±{F_SC_MARGIN}"
NOTICEABLE = 0.1  # a relative change
PANELS = {
    "F_SC": (1e3, "F_SC × 10³, among waves"),
    "F_CT": (1e6, "F_CT × 10⁶, among regions"),
    "heterozygosity": (1e6, "change in heterozygosity, ppm"),
}


@along("gives_way")
def analyse(ds):
    """Follows the F-statistics and heterozygosity through the years, for each way in which the stock can shrink."""
    if "breeders_by_year" not in ds:
        return {"Finding": "There is no series to show: set recruitment and observe_every."}
    names = {f"{name}_by_year": name for name in ("recruitment", "breeders", "NG", "N_BGe", *PANELS)}
    runs = ds[list(names)].reset_coords(drop=True).rename(names).dropna("year", how="all")
    runs["heterozygosity"] = runs.heterozygosity / runs.heterozygosity.isel(year=0, drop=True) - 1
    by_way = dict(list(runs.to_dataframe().dropna(subset="NG").groupby("gives_way")))
    by_year = {way: by_way[way].groupby("year") for way in LABELS if way in by_way}
    means = {way: years.mean() for way, years in by_year.items()}
    errors = {way: years.sem() for way, years in by_year.items()}
    changing = {way: series for way, series in means.items() if way != "nothing"}
    if not changing:
        return {"Finding": "The stock is steady in every run: add gives_way = groups or size."}
    stock = next(iter(changing.values()))
    rows = [first_and_last(way, means[way], errors[way]) for way in means]
    return {
        "Finding": finding(Path(ds.recruitment.item()).name, stock, changing),
        "The stock and its genes: means ± 2 Monte Carlo errors": figure(stock, means, errors),
        f"From {stock.index[0]:.0f} to {stock.index[-1]:.0f}": pd.DataFrame(rows),
        "Reading": reading(stock),
    }


def first_year(is_so):
    """Returns the first year in which a condition holds, as text, or None if it never does."""
    return f"{is_so.idxmax():.0f}" if is_so.any() else None


def finding(source, stock, changing):
    """Says when F_SC moves noticeably, and whether markers could see any of the change."""
    parts = []
    for way, series in changing.items():
        first = series.F_SC.iloc[0]
        change = abs(series.F_SC - first)
        moved = first_year(change > NOTICEABLE * first)
        seen = first_year(change > F_SC_MARGIN)
        story = f"stays within {NOTICEABLE:.0%}"
        if moved:
            verdict = f"beyond {MARGIN_IN_WORDS} by {seen}" if seen else f"still within {MARGIN_IN_WORDS}"
            ratio = series.F_SC.iloc[-1] / first
            story = f"moves {NOTICEABLE:.0%} by {moved} and ends {ratio:.1f} times as high ({verdict})"
        parts.append(f"{story} with {LABELS[way]}")
    F_CT = max(series.F_CT.max() for series in changing.values())
    heterozygosity = max(abs(series.heterozygosity).max() for series in changing.values())
    return (
        f"As recruitment ({source}) goes to {stock.recruitment.iloc[-1] / stock.recruitment.iloc[0]:.0%} of its start, "
        f"F_SC {', and '.join(parts)}. F_CT reaches {F_CT:.1e}, {'below' if F_CT < LEAST_F_CT else 'above'} the "
        f"{LEAST_F_CT:.0e} that markers detect, and heterozygosity changes by at most {100 * heterozygosity:.2g}%."
    )


def reading(stock):
    """Explains how late and how far the breeders follow recruitment."""
    change = stock[["recruitment", "breeders"]] / stock[["recruitment", "breeders"]].iloc[0] - 1
    total = change.iloc[-1]
    text = f"Recruitment changes by {total.recruitment:+.0%}, and breeders by {total.breeders:+.0%}."
    if abs(total).min() > NOTICEABLE:
        for_good = (change / total >= 0.5)[::-1].cummin()[::-1]
        recruits, breeders = (first_year(for_good[name]) for name in change)
        text += f" Half of the first change is done by {recruits}, and half of the second by {breeders}."
    return (
        f"{text} Breeders follow late, since eels take years to silver, and less, since more glass eels settle when "
        "they are few (eq. A8). Years are those of spawning; the waves reach the coast larval_years later."
    )


def first_and_last(way, means, errors):
    """Returns a table's row of each quantity in the first and the last year."""

    def span(name, scale, form):
        return " → ".join(format(scale * value, form) for value in means[name].iloc[[0, -1]])

    change = 1e6 * means.heterozygosity.iloc[-1]
    error = 1e6 * errors.heterozygosity.iloc[-1]
    return {
        "with": LABELS[way],
        "breeders × 10⁻³": span("breeders", 1e-3, ",.0f"),
        "groups": span("NG", 1, ",.0f"),
        "N_BGe": span("N_BGe", 1, ",.0f"),
        "F_SC × 10³": span("F_SC", 1e3, ".2f"),
        "F_CT × 10⁶": span("F_CT", 1e6, ".2f"),
        "heterozygosity, ppm": f"{change:+.2f} ± {error:.2f}",
    }


def figure(stock, means, errors):
    """Draws the stock in the first panel, and a genetic quantity in each of the others."""
    figure, panels = new_figure(2, 2, sharex=True)
    first, *others = panels.ravel()
    for name, style in ("recruitment", ":"), ("breeders", "-"):
        first.plot(100 * stock[name] / stock[name].iloc[0], style, color="black", label=name)
    first.set(ylabel=f"% of {stock.index[0]:.0f}", ylim=0)
    first.legend(frameon=False)
    for panel, (name, (scale, label)) in zip(others, PANELS.items(), strict=True):
        for way, series in means.items():
            mean = scale * series[name]
            margin = 2 * scale * np.nan_to_num(errors[way][name])
            panel.plot(mean, "--" if way == "nothing" else "-", color=COLOUR[way], label=LABELS[way])
            panel.fill_between(series.index, mean - margin, mean + margin, color=COLOUR[way], alpha=0.15, linewidth=0)
        panel.set(ylabel=label, ylim=None if name == "heterozygosity" else 0)
    others[0].legend(frameon=False)
    figure.supxlabel("year of spawning", fontsize=10)
    return figure
