"""Figures 2 to 4 of chapter 6 of Marandel (2018), and the values that its text gives."""

import pandas as pd

from sweep.models.ne_simulation.findings import accuracy, accuracy_figure, as_axes, with_errors
from sweep.report import along

# (N, sample size, statistic, value)
THESIS = [
    (1_000, 50, "negative", "0"),
    (10_000, 50, "negative", "3.5"),
    (100_000, 1_000, "negative", "0"),
    (1_000_000, 50, "negative", "53"),
    (1_000_000, 10_000, "negative", "0"),
    (1_000, 300, "mean", "about 1.5"),
    (10_000, 1_000, "mean", "about 1.5"),
    (100_000, 1_500, "mean", "about 1.5"),
    (1_000_000, 10_000, "mean", "about 1.5"),
    (1_000, 50, "CV", "under 0.2"),
    (10_000, 100, "CV", "about 0.2"),
    (100_000, 1_000, "CV", "about 0.2"),
    (1_000_000, 10_000, "CV", "about 0.2"),
]
TITLES = {"negative": "negative, %", "mean": "E[Ne]/estimate", "CV": "CV"}


def analyse(ds):
    """Measures how large a sample must be to estimate Ne in a large population."""
    return by_design(as_axes(ds))


@along("breeding_delay", "N", "sample_size")
def by_design(ds):
    """Returns the findings for each breeding delay, census size and sample size."""
    all_points = accuracy(ds, "Ne_ld")
    by_delay = {
        f"breeding_delay = {delay}": rows.droplevel("breeding_delay")
        for delay, rows in all_points.groupby("breeding_delay")
    }
    setting, statistics = next(iter(by_delay.items()))
    findings = {
        "Finding": finding(by_delay),
        f"Bias, precision and negative estimates, {setting}": accuracy_figure(statistics, "sample size"),
    }
    if len(published := beside_thesis(by_delay)):
        findings["Beside the thesis"] = published
    cells = {title: [cell(point, name) for _, point in all_points.iterrows()] for name, title in TITLES.items()}
    return findings | {"Every point": pd.DataFrame(cells, all_points.index).reset_index()}


def finding(by_delay):
    """Says how many estimates are negative, and how biased they are, in the largest population."""
    first = next(iter(by_delay.values())).sort_index()
    N = first.index.get_level_values("N").max()
    sizes = first.loc[N].index
    small, large = sizes.min(), sizes.max()
    negative = " and ".join(f"{first.negative[N, size]:.0%} with {size:,g}" for size in dict.fromkeys([small, large]))
    ratios = " and ".join(
        f"{rows['mean'][N, large]:.2f} at {setting}" for setting, rows in by_delay.items() if (N, large) in rows.index
    )
    return (
        f"Among {N:,.0f} animals, the share of negative estimates is {negative} sampled. With {large:,g}, "
        f"E[Ne]/estimate is {ratios}, where the thesis has about 1.5."
    )


def beside_thesis(by_delay):
    """Returns a table of the thesis's values, with ours at each breeding delay."""
    rows = []
    for N, size, name, value in THESIS:
        ours = {
            setting: cell(points.loc[N, size], name)
            for setting, points in by_delay.items()
            if (N, size) in points.index
        }
        if ours:
            rows.append({"statistic": TITLES[name], "N": N, "sample_size": size, "thesis": value} | ours)
    return pd.DataFrame(rows)


def cell(point, name):
    """Returns one statistic of a point as text."""
    if name == "mean":
        return with_errors([point["mean"]], [point.error])[0]
    return f"{100 * point.negative:.1f}" if name == "negative" else f"{point.CV:.2f}"
