"""Fig. 3b of Marandel et al. (2018). Its text ranks the parameters but gives no values."""

import pandas as pd

import sweep
from sweep.report import along, draw_morris, new_figure

PUBLISHED = {
    "S0": "highest, and the largest σ²",
    **dict.fromkeys(["S1", "S2", "H2"], "next highest"),
    "eggs": "intermediate",
    **dict.fromkeys(["S3", "S4"], "little"),
    "H3": "little, and the smallest σ²",
}


@along("sample")
def analyse(ds):
    """Ranks the factors by their Morris effects on the growth rate, beside the paper's ranking."""
    indices = sweep.sensitivity(ds.growth_rate).sortby("mu_star", ascending=False)
    table = pd.DataFrame(
        {
            "factor": indices.factor.values,
            "μ*": [
                f"{mean:.3f} ± {margin:.3f}" for mean, margin in zip(indices.mu_star, indices.mu_star_conf, strict=True)
            ],
            "σ²": (indices.sigma.values**2).round(3),
            "influence in the paper": [PUBLISHED.get(factor, "–") for factor in indices.factor.values],
        }
    )
    figure, panel = new_figure(figsize=(6, 5))
    draw_morris(panel, indices)
    ranked = [
        f"{factor} (μ* = {float(value):.2f})" for factor, value in zip(table.factor, indices.mu_star, strict=True)
    ]
    least = f", and least on {ranked[-1]}" if len(ranked) > 2 else ""
    return {
        "Finding": f"Over the factors' ranges, the growth rate depends most on {' and '.join(ranked[:2])}{least}.",
        "Fig. 3b: each factor's influence, and how much it varies": figure,
        "Effects on the growth rate over a factor's whole range (± 95% interval)": table,
    }
