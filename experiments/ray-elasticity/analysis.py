"""Fig. 3a of Marandel et al. (2018), and the baseline with either of the two values that Table 1 gives for S1."""

import inspect

import numpy as np
import pandas as pd

import sweep
from sweep.models.usher import usher
from sweep.report import along, new_figure

ALTERNATIVE = {"eggs": 48, "S0": 0.01, "S1": 0.4, "S2": 0.4, "S3": 0.9, "S4": 0.9, "H2": 0.3, "H3": 0.2}
PUBLISHED = {"S3": "highest, over 0.2", "S2": "over 0.2", "H3": "least, and negative"}


@along("sample")
def analyse(ds):
    """Ranks the elasticities of the growth rate, worked out in several ways, beside the paper's."""
    baseline = {name: np.median(ds[name]) for name in inspect.signature(usher).parameters}
    swapped = baseline | {"S1": ALTERNATIVE["S1"]}
    table = pd.DataFrame({"both ways": sweep.sensitivity(ds.growth_rate).elasticity.to_series()})
    table["alternative value"] = [elasticity(baseline, name, ALTERNATIVE.get(name)) for name in table.index]
    table["exact"] = [elasticity(baseline, name, baseline[name] * (1 - 1e-7)) for name in table.index]
    table["exact, S1 = 0.4"] = [elasticity(swapped, name, swapped[name] * (1 - 1e-7)) for name in table.index]
    table = table.sort_values("both ways", ascending=False)
    paper = [PUBLISHED.get(name, "under 0.2") for name in table.index]

    stocks = {f"S1 = {point['S1']:g}": stock(point) for point in (baseline, swapped)}
    stocks["paper"] = ["stable", "41%", "39%", "20%", "13%"]
    rows = pd.Index(["growth rate", "stage 1", "stage 2", "mature", "stage 4 among the mature"], name="quantity")
    (first, largest), *others = table["both ways"].sort_values(key=abs, ascending=False).head(2).items()
    second = "".join(f", and next to {name} ({value:.2f})" for name, value in others)
    return {
        "Finding": f"The growth rate, {usher(**baseline)['growth_rate']:.3f} a year at the baseline, responds most to "
        f"{first} (elasticity {largest:.2f}){second}.",
        "Fig. 3a: elasticities": figure(table),
        "Elasticity of the growth rate": table.round(3).assign(paper=paper).reset_index(),
        "The baseline stock": pd.DataFrame(stocks, rows).reset_index(),
        "Reading": (
            "'both ways' takes the design's step down and up; 'alternative value' goes to the other value of Table 1. "
            "The stock of the paper's text fits S1 = 0.4, which Table 1 prints as the alternative."
        ),
    }


def elasticity(point, name, value):
    """Returns the elasticity of the growth rate when one parameter moves from the point to `value` (eq. 3)."""
    if value in (None, point[name]):
        return np.nan
    change = usher(**point | {name: value})["growth_rate"] / usher(**point)["growth_rate"] - 1
    return change / (value / point[name] - 1)


def stock(point):
    """Returns the growth rate and the stable shares of the stages at a point, as text."""
    result = usher(**point)
    first, second, third, fourth = result["stable_stage"]
    shares = [first, second, third + fourth, fourth / (third + fourth)]
    return [f"{result['growth_rate']:.4f}", *(f"{share:.0%}" for share in shares)]


def figure(table):
    """Draws each parameter's elasticity, by a small step and by its alternative value."""
    figure, panel = new_figure()
    x = np.arange(len(table))
    panel.bar(x - 0.2, table["both ways"], 0.4, label="step down and up")
    panel.bar(x + 0.2, table["alternative value"], 0.4, label="alternative value")
    panel.axhline(0, color="0.4", linewidth=0.8)
    panel.set_xticks(x, table.index)
    panel.set(xlabel="parameter", ylabel="elasticity of the growth rate")
    panel.legend(frameon=False)
    return figure
