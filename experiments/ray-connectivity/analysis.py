"""Fig. 6 and the demographic units of Table 2 in Marandel et al. (2018)."""

import numpy as np
import pandas as pd

from sweep.models.metapop_connectivity.findings import draw_matrix, draw_trend, name_units
from sweep.report import along, new_figure

RECONSTRUCTED = "SC1 and SC2 are rebuilt from the paper's rules, not its own matrices: compare patterns, not digits."
# Percentages that the text gives.
NET_GAINS = {
    "SC1": {"EC": -15, "BC": -7, "WC": 16, "Ir": 18, "SP": -1},
    "SC2": {"EC": -4, "BC": -2, "Ir": 10, "CS": 12, "SP": -4},
}
# By scenario, threshold and links: the number of units, and of links (a reciprocal pair makes two).
COUNTS = {
    ("SC1", 0.1, "one-way"): (4, 13),
    ("SC1", 0.1, "reciprocal"): (8, 6),
    ("SC1", 0.2, "one-way"): (6, "–"),
    ("SC2", 0.1, "one-way"): (6, 5),
    ("SC2", 0.1, "reciprocal"): (11, 0),
    ("SC2", 0.2, "one-way"): (9, "–"),
}
TABLE_2 = {
    "SC1": "NS+EC+BC+WC+Ir+BoB+CS+SP | Az | GoL | Co",
    "SC2": "NS+EC+BC+WC+Ir | BoB | CS+SP | Az | GoL | Co",
}


@along("dispersal", "case", "threshold", "links")
def analyse(ds):
    """Compares the flows of migrants and the demographic units with the paper's."""
    if not {"real", "equal"} <= set(ds.case.values):
        return {"No comparison": "The paper's figures are for real and equal sizes."}
    # Only the units depend on the threshold and the links.
    flows = ds.isel(threshold=0, links=0).transpose(..., "source", "population")
    real, equal = flows.sel(case="real"), flows.sel(case="equal")
    return {
        "Finding": finding(ds.sel(case="real").isel(threshold=0, links=0)),
        "Fig. 6a–d: origins and net gains after one dispersal": origins_and_gains(real),
        "Fig. 6e: the effect of unequal sizes, on links above 10% at equal or real ones": effect_of_sizes(real, equal),
        "Fig. 2: the dispersal rates and sizes": inputs(real),
        "Dispersal": RECONSTRUCTED,
        "Table 2: demographic units": members(ds.sel(case="real")),
        "Numbers of units and of links": counts(ds.sel(case="real")),
        "Net gain (%)": net_gains(real),
    }


def finding(real):
    """Says how many demographic units there are, and which population loses most."""
    units = " and ".join(f"{count:.0f} under {name}" for name, count in real.unit_count.to_series().items())
    rule = f"{real.links.item()} links of {real.threshold.item():.0%} immigrants or more"
    text = f"With {rule}, the number of demographic units among {real.sizes['population']} populations is {units}."
    gains = real.net_gain.transpose("dispersal", "population").to_series()
    name, population = gains.idxmin()
    if gains.min() < -0.005:
        text += f" The largest net loss is {population}'s under {name}, {-gains.min():.0%} of what is left."
    return text


def inputs(real):
    """Draws each scenario's dispersal rates, and the populations' sizes."""
    names = real.dispersal.values
    figure, (*panels, last) = new_figure(1, len(names) + 1, figsize=(11, 3.8))
    rates = 100 * real.migrants / real.abundance.rename(population="source")
    for panel, name in zip(panels, names, strict=True):
        image = draw_matrix(panel, rates.sel(dispersal=name), str(name), cmap="Blues", vmin=0, vmax=float(rates.max()))
    panels[0].set(xlabel="population", ylabel="source")
    figure.colorbar(image, ax=panels, label="% of the source")
    last.barh(real.population.values, real.abundance.isel(dispersal=0) / 1000)
    last.set_xlabel("size (thousands)")
    last.invert_yaxis()
    return figure


def members(real):
    """Returns a table of the populations in each unit, in the paper and here."""
    rows = []
    for name in real.dispersal.values:
        if name in TABLE_2 and 0.1 in real.threshold and "one-way" in real.links:
            units = real.unit.sel(dispersal=name, threshold=0.1, links="one-way").values
            rows += [(name, "paper", TABLE_2[name]), (name, "ours", name_units(real.population.values, units))]
    return pd.DataFrame(rows, columns=["dispersal", "source", "units"])


def counts(real):
    """Returns a table of the numbers of units and links at each setting, in the paper and here."""
    rows = []
    for setting, units in real.unit_count.to_series().items():
        name, threshold, links = setting
        origin = real.origin.sel(dispersal=name, threshold=threshold, links=links).values
        linked = (origin >= threshold) & ~np.eye(len(origin), dtype=bool)
        link_count = int((linked & linked.T if links == "reciprocal" else linked).sum())
        paper_units, paper_links = map(str, COUNTS.get(setting, "––"))
        rows.append((*setting, paper_units, units, paper_links, link_count))
    columns = ["dispersal", "threshold", "kind", "units, paper", "units, ours", "links, paper", "links, ours"]
    return pd.DataFrame(rows, columns=columns)


def net_gains(real):
    """Returns a table of each population's net gain in percent, in the paper and here."""
    table = pd.DataFrame({"population": real.population.values})
    for name in real.dispersal.values:
        if name in NET_GAINS:
            table[f"{name} paper"] = table.population.map(NET_GAINS[name]).astype(float)
        table[f"{name} ours"] = (100 * real.net_gain.sel(dispersal=name).values).round(1) + 0.0
    return table


def origins_and_gains(real):
    """Draws where each population's animals come from, and its net gain, in a row for each scenario."""
    names = real.dispersal.values
    figure, panels = new_figure(len(names), 2, squeeze=False, figsize=(10, 4 * len(names)))
    for (left, right), name in zip(panels, names, strict=True):
        flows = real.sel(dispersal=name)
        image = draw_matrix(left, 100 * flows.origin, str(name), cmap="Blues", vmin=0, vmax=40)
        left.set(xlabel="population", ylabel="source")
        figure.colorbar(image, ax=left, label="% of the population", extend="max")
        right.bar(flows.population.values, 100 * flows.net_gain, label="ours")
        if published := NET_GAINS.get(name):
            right.plot(list(published), list(published.values()), "kx", label="paper")
        right.axhline(0, color="0.4", linewidth=0.8)
        right.set_ylabel("net gain (%)")
        right.legend(frameon=False)
    return figure


def effect_of_sizes(real, equal):
    """Draws how the share of immigrants changes with the difference in size between a population and its source."""
    figure, panel = new_figure()
    for name in real.dispersal.values:
        sizes = real.abundance.sel(dispersal=name).values
        origin = real.origin.sel(dispersal=name).values
        if_equal = equal.origin.sel(dispersal=name).values
        chosen = (np.maximum(if_equal, origin) > 0.1 - 1e-9) & ~np.eye(len(sizes), dtype=bool)
        if chosen.any():
            draw_trend(panel, (sizes - sizes[:, None])[chosen] / 1000, if_equal[chosen] / origin[chosen], str(name))
    panel.set(
        xlabel="size of the population less its source's (thousands)", ylabel="share at equal sizes over real ones"
    )
    if panel.lines:
        panel.legend(frameon=False)
    return figure
