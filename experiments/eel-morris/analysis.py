"""Morris screening of the eel's spawning stock. No paper ran it, so local derivatives stand beside it as a check."""

from inspect import signature

import numpy as np
import pandas as pd

import sweep
from sweep.models.eel_demography import eel_demography
from sweep.report import along, draw_morris, new_figure

SHOWN = 15


@along("sample")
def analyse(ds):
    """Ranks the factors by their Morris effects on the number of breeders."""
    indices = sweep.sensitivity(ds.breeders)
    ranked = indices.sortby("mu_star", ascending=False).isel(factor=slice(SHOWN))
    table = pd.DataFrame(
        {
            "factor": ranked.factor.values,
            "meaning": [ds[factor].long_name for factor in ranked.factor.values],
            "μ*": [
                f"{mean / 1e3:.0f} ± {margin / 1e3:.0f}"
                for mean, margin in zip(ranked.mu_star, ranked.mu_star_conf, strict=True)
            ],
            "μ": (ranked.mu.values / 1e3).round(),
            "σ": (ranked.sigma.values / 1e3).round(),
            "local": [round(local_effect(ds, factor) / 1e3) for factor in ranked.factor.values],
        }
    )
    figure, panel = new_figure(figsize=(7, 5.5))
    draw_morris(panel, indices)
    low, high = np.nanquantile(ds.breeders, [0.05, 0.95])
    leading = [f"{row.factor} ({row.meaning.split(' (')[0]})" for row in table.head(2).itertuples()]
    return {
        "Finding": (
            f"The number of breeders depends most on {' and '.join(leading)}. Nine runs in ten have between "
            f"{low:,.0f} and {high:,.0f}, and the stock dies out in {int((ds.breeders == 0).sum()):,} of "
            f"{int(ds.breeders.count()):,}."
        ),
        "Effects on breeders": figure,
        "The strongest effects on breeders, in thousands over a factor's whole range (± 95% interval)": table,
        "Reading": "'local' is the slope at the middle of all ranges, times the factor's range.",
    }


def local_effect(ds, factor):
    """Returns the slope of breeders at the middle of all ranges, times the factor's range."""
    values = {name: ds[name].values for name in signature(eel_demography).parameters if name in ds.coords}
    middle = {name: (value.min() + value.max()) / 2 if value.ndim else value.item() for name, value in values.items()}
    middle = {name: value for name, value in middle.items() if value != "none"}
    step = 1e-4 * np.ptp(values[factor])
    above, below = (eel_demography(**middle | {factor: middle[factor] + change}) for change in (step, -step))
    return (above["breeders"] - below["breeders"]) / 2e-4
