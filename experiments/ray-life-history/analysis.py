"""Shapley effects on the ray's growth rate as trade-offs tighten, beside the ranks of Marandel et al. (2018)."""

import pandas as pd
import xarray as xr

import sweep
from sweep.report import COLOURS, along, new_figure

# Assumed, not measured: each pair gets the correlation −strength.
TRADE_OFFS = {
    ("eggs", "S0"): "more eggs, each less likely to survive",
    ("H2", "S2"): "earlier maturity, at a cost in juvenile survival",
    ("H3", "S4"): "full fecundity sooner, at a cost in adult survival",
}
STRENGTHS = [0.0, 0.3, 0.6, 0.9]
PUBLISHED = {
    "S0": "highest",
    **dict.fromkeys(["S1", "S2", "H2"], "next highest"),
    "eggs": "intermediate",
    **dict.fromkeys(["S3", "S4", "H3"], "little"),
}


@along("sample")
def analyse(ds):
    """Shares the growth rate's variance among the vital rates, at each strength of the trade-offs."""
    sampled = {name for name, coord in ds.coords.items() if coord.dims == ("sample",)}
    pairs = [pair for pair in TRADE_OFFS if sampled.issuperset(pair)]
    by_strength = []
    for strength in STRENGTHS:
        correlation = [(first, second, -strength) for first, second in pairs]
        by_strength.append(sweep.sensitivity(ds.growth_rate, method="shapley", correlation=correlation))
    effects = xr.concat(by_strength, pd.Index(STRENGTHS, name="strength"))
    effects = effects.sortby(effects.Shapley.isel(strength=0, drop=True), ascending=False)
    assumed = "; ".join(f"{first} with {second} ({TRADE_OFFS[first, second]})" for first, second in pairs)
    return {
        "Finding": finding(effects),
        "Share of the growth rate's variance, by the strength of the trade-offs": figure(effects),
        "Shapley effects (95% intervals), beside the paper's Morris ranks for independent rates": table(effects),
        "Reading": (
            f"The correlations are assumed, and none was measured in rays: {assumed}. Each is minus the strength, "
            "between normal scores, and every rate keeps its range. A Shapley effect is a rate's share of the "
            "variance, and the shares add up to 1. A rate that trades off against another is partly cancelled by it, "
            "and is also credited with what it tells about it. So the shares say what is worth measuring, and not "
            "what a change in one rate would do: for that, see ray-elasticity. "
            f"The emulator's Q² is {float(effects.Q2.min()):.3f}."
        ),
    }


def finding(effects):
    """Names the two leading rates without trade-offs, and with the strongest."""
    leaders = []
    for strength in (STRENGTHS[0], STRENGTHS[-1]):
        shares = effects.Shapley.sel(strength=strength).to_series().nlargest(2)
        leaders.append(" and ".join(f"{rate} ({share:.0%})" for rate, share in shares.items()))
    return (
        f"With independent vital rates, the largest shares of the growth rate's variance go to {leaders[0]}. "
        f"With assumed trade-offs of correlation {-STRENGTHS[-1]:g}, they go to {leaders[1]}."
    )


def table(effects):
    """Returns a row for each rate, and a column for each strength."""
    rates = effects.factor.values
    columns = {"rate": rates, "paper": [PUBLISHED.get(rate, "–") for rate in rates]}
    for strength in STRENGTHS:
        at = effects.sel(strength=strength)
        limits = zip(at.Shapley.values, at.Shapley_low.values, at.Shapley_high.values, strict=True)
        heading = f"correlation {-strength:g}" if strength else "independent"
        columns[heading] = [f"{share:.2f} ({low:.2f} to {high:.2f})" for share, low, high in limits]
    return pd.DataFrame(columns)


def figure(effects):
    """Draws each rate's Shapley effect against the strength, with its interval."""
    figure, panel = new_figure()
    for number, rate in enumerate(effects.factor.values):
        of_rate = effects.sel(factor=rate)
        colour = COLOURS[number % len(COLOURS)]
        panel.plot(STRENGTHS, of_rate.Shapley, marker="osD^"[number % 4], color=colour, label=rate)
        panel.fill_between(STRENGTHS, of_rate.Shapley_low, of_rate.Shapley_high, color=colour, alpha=0.12, linewidth=0)
    panel.set(xlabel="assumed strength of the trade-offs (−correlation)", ylabel="Shapley effect", xticks=STRENGTHS)
    panel.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
