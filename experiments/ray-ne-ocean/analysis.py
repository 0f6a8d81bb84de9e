"""How many animals to sample and how to correct the estimate; and the rule of chapter 6 of Marandel (2018)."""

import numpy as np

from sweep.models.ne_simulation.findings import accuracy, accuracy_figure, advice, as_axes
from sweep.report import along

READING = (
    "The share needed depends on Ne/N and on the panel: set life_table, loci and chromosome_count to your own. "
    "Linkage lowers the estimate unless pairs on one chromosome are left out: see the experiment ray-ne-linkage."
)


def analyse(ds):
    """Tests the rule that a sample of 1% of the population gives a CV of 0.2."""
    return by_design(as_axes(ds))


@along("N", "sample_size")
def by_design(ds):
    """Returns the findings for each census size and sample size."""
    statistics = accuracy(ds, "Ne_ld")
    N, size = (statistics.index.get_level_values(name) for name in ("N", "sample_size"))
    at_rule = statistics[np.isclose(np.where(size < 1, size, size / N), 0.01)]
    needed = advice(ds)
    linked = "chromosome_count" in ds.coords and ds.chromosome_count > 0
    markers = f"{int(ds.loci):,} " + (f"SNPs on {int(ds.chromosome_count)} chromosomes" if linked else "unlinked SNPs")
    label = "sample, as a share of N" if size.max() < 1 else "sample size"
    return {
        "Finding": verdict(at_rule, markers) if len(at_rule) else best(statistics, markers),
        "Bias, precision and negative estimates": accuracy_figure(statistics, label),
        "How many animals to sample, and the correction": needed if len(needed) else "Raise draws above 1.",
        "Reading": READING,
    }


def verdict(at_rule, markers):
    """Says at which census sizes a sample of 1% meets the rule, allowing for Monte Carlo error."""
    # The standard error of a CV from n normal estimates.
    error = at_rule.CV * np.sqrt((0.5 + at_rule.CV**2) / at_rule.estimates)
    sizes = at_rule.index.get_level_values("N")
    failing = sizes[~(at_rule.CV - 2 * error <= 0.2)]
    if failing.empty:
        answer = f"holds up to N = {sizes.max():,.0f}"
    else:
        answer = f"falls short at N = {'; '.join(f'{N:,.0f}' for N in failing)}"
    return (
        f"The 1% rule {answer}. With {markers}, a sample of 1% gives a CV of {span(at_rule.CV)} (± {error.max():.2f}) "
        f"against the rule's 0.2, and {at_rule.negative.mean():.0%} of estimates are negative."
    )


def best(statistics, markers):
    """Says how precise the largest sample is, for a design that has no sample of 1%."""
    largest = statistics.sort_index().groupby("N").tail(1)
    if largest.CV.isna().all():
        return "One estimate at each point cannot show its precision."
    return (
        f"With {markers}, the largest sample gives a CV of {span(largest.CV)}, and {largest.negative.mean():.0%} of "
        "its estimates are negative."
    )


def span(values):
    """Returns "least to greatest", or one value if the two read alike."""
    return " to ".join(dict.fromkeys(f"{value:.2f}" for value in (values.min(), values.max())))
