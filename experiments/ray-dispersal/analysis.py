"""Figs 4 and 5 and the genetic units of Table 2 in Marandel et al. (2018)."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm

from sweep.models.metapop_connectivity.findings import draw_matrix, draw_trend, genetic_units, name_units
from sweep.report import COLOURS, along, new_figure

RECONSTRUCTED = "SC1 and SC2 are rebuilt from the paper's rules, not its own matrices: compare patterns, not digits."
NORTH = ["NS", "EC", "BC", "WC", "Ir", "BoB", "CS"]
SHELF = [*NORTH, "SP"]
MEDITERRANEAN = ["GoL", "Co"]
THRESHOLD = 0.001
# Each figure: how it is measured, and what the paper gives for SC1 and SC2.
GLOBAL = {
    "median": (np.median, "0.014", "0.013"),
    "2.5%": (lambda F_ST: np.quantile(F_ST, 0.025), "0.0010", "0.0012"),
    "97.5%": (lambda F_ST: np.quantile(F_ST, 0.975), "0.044", "0.042"),
    "mean": (np.mean, "–", "–"),
    "sd": (np.std, "0.12", "0.12"),
}
PAIRS = {
    "Azores, shelf": (["Az"], SHELF, "> 0.03", "> 0.03"),
    "Mediterranean, shelf": (MEDITERRANEAN, SHELF, "> 0.035", "> 0.035"),
    "Mediterranean, Azores": (MEDITERRANEAN, ["Az"], "0.1", "0.1"),
    "GoL, Co": (["GoL"], ["Co"], "0.002", "–"),
    "SP, rest of the shelf": (["SP"], NORTH, "0.0005", "< 0.001"),
    "within the rest": (NORTH, NORTH, "0.00002", "< 0.001"),
}
UNITS = "+".join(SHELF) + " | Az | GoL | Co"


@along("dispersal", "case")
def analyse(ds):
    """Compares global and pairwise F_ST, and the genetic units, with the paper's."""
    if not {"real", "equal"} <= set(ds.case.values) or set(ds.population.values) != {*SHELF, "Az", *MEDITERRANEAN}:
        return {"No comparison": "The paper's figures are for the ray's populations, at real and equal sizes."}
    done = [name for name in ds.dispersal.values if (ds.status.sel(dispersal=name) == 0).any("replicate").all()]
    if not done:
        return {}
    real, equal = ({str(name): ds.sel(dispersal=name, case=case) for name in done} for case in ("real", "equal"))
    return {
        "Finding": finding(real),
        "Fig. 4c, d: mean pairwise F_ST in the last year": matrices(real),
        "Fig. 4a, b: global F_ST over the replicates": trajectories(real),
        "Fig. 5: pairwise F_ST against migrants, and the effect of unequal sizes": migrants_and_sizes(real, equal),
        "Dispersal": RECONSTRUCTED,
        "Table 2: genetic units": units(real),
        "F_ST in the last year, at Table 2's sizes": published_against_ours(real),
    }


def finding(real):
    """Says which genetic units each scenario gives, and its median global F_ST."""
    groups = {}
    for name, runs in real.items():
        groups.setdefault(name_units(runs.population.values, genetic_units(runs, THRESHOLD)), []).append(name)
    phrases = [
        f"{members} under {' and '.join(names)}, {'as' if members == UNITS else 'not as'} in the paper"
        for members, names in groups.items()
    ]
    medians = " and ".join(f"{float(runs.final_F_ST.median()):.2g} ({name})" for name, runs in real.items())
    return (
        f"The genetic units are {'; and '.join(phrases)}. "
        f"The median global F_ST is {medians}; the paper's is about 0.014."
    )


def pairwise(runs):
    """Returns the matrix of pairwise F_ST, averaged over the replicates."""
    return runs.pairwise_F_ST.mean("replicate").transpose("population", "other_population")


def published_against_ours(real):
    """Returns a table of global and pairwise F_ST, in the paper and here."""
    table = pd.DataFrame({"F_ST": [f"global, {name}" for name in GLOBAL] + list(PAIRS)})
    for name, runs in real.items():
        if name in ("SC1", "SC2"):
            table[f"{name} paper"] = [row[-2 if name == "SC1" else -1] for row in (GLOBAL | PAIRS).values()]
        final = runs.final_F_ST.dropna("replicate").values
        mean = pairwise(runs)
        mean = mean.where(mean.population != mean.other_population)
        ours = [measure(final) for measure, *_ in GLOBAL.values()]
        ours += [
            float(mean.sel(population=first, other_population=second).mean()) for first, second, *_ in PAIRS.values()
        ]
        table[f"{name} ours"] = [f"{value:.2g}" for value in ours]
    return table


def units(real):
    """Returns a table of the genetic units at two thresholds, in the paper and here."""
    rows = [("paper, SC1 and SC2", THRESHOLD, UNITS)]
    for threshold in (THRESHOLD, THRESHOLD / 10):
        for name, runs in real.items():
            rows.append(
                (f"ours, {name}", threshold, name_units(runs.population.values, genetic_units(runs, threshold)))
            )
    rows.append(("paper, SC2", THRESHOLD / 10, "on the shelf: NS+EC+BC+Ir | CS+SP, and BoB close to WC alone"))
    return pd.DataFrame(rows, columns=["source", "linked below", "units"])


def trajectories(real):
    """Draws global F_ST through the years, in a panel for each scenario."""
    figure, (panels,) = new_figure(1, len(real), squeeze=False, sharey=True)
    for panel, (name, runs) in zip(panels, real.items(), strict=True):
        F_ST = runs.F_ST.dropna("replicate", how="all").transpose("year", "replicate")
        low, high = F_ST.quantile([0.025, 0.975], "replicate")
        panel.fill_between(F_ST.year, low, high, color=COLOURS[0], alpha=0.2, linewidth=0, label="central 95%")
        panel.plot(F_ST.year, F_ST.median("replicate"), "k", label="median")
        panel.plot(F_ST.year, F_ST.mean("replicate"), "k:", label="mean")
        panel.plot(F_ST.year, F_ST.max("replicate"), color="0.5", label="maximum")
        panel.set(title=name, xlabel="year")
    panels[0].set_ylabel("global F_ST")
    panels[0].legend(frameon=False)
    return figure


def matrices(real):
    """Draws the matrix of pairwise F_ST of each scenario."""
    figure, (panels,) = new_figure(1, len(real), squeeze=False, figsize=(1 + 4 * len(real), 4.2))
    for panel, (name, runs) in zip(panels, real.items(), strict=True):
        image = draw_matrix(panel, pairwise(runs), name, norm=LogNorm(1e-5, 0.3), cmap="viridis")
    figure.colorbar(image, ax=panels, label="F_ST", extend="both")
    return figure


def migrants_and_sizes(real, equal):
    """Draws pairwise F_ST against the number of migrants, and how unequal sizes change it."""
    figure, (left, right) = new_figure(1, 2, figsize=(10, 4))
    left.set_xscale("symlog", linthresh=1)
    for name, runs in real.items():
        F_ST = pairwise(runs).values
        migrants = runs.migrants.mean("replicate").transpose("source", "population").values
        apart = ~np.eye(len(F_ST), dtype=bool)
        left.plot(migrants[apart], F_ST[apart], "o", markersize=4, alpha=0.6, label=name)
        sizes = runs.abundance.isel(year=0).mean("replicate").values
        if_equal = pairwise(equal[name]).values
        chosen = np.triu((if_equal > THRESHOLD) & (F_ST > THRESHOLD), 1)
        draw_trend(right, np.abs(sizes[:, None] - sizes)[chosen] / 1000, if_equal[chosen] / F_ST[chosen], name)
    left.axhline(THRESHOLD, color="k", linewidth=1)
    left.set(xlabel="migrant recruits a year, each way", ylabel="pairwise F_ST", yscale="log")
    right.set(xlabel="difference in size (thousands)", ylabel="F_ST at equal sizes over F_ST at real ones")
    left.legend(frameon=False)
    right.legend(frameon=False)
    return figure
