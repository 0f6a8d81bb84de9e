"""Fig. 5 and Table 2 of Drouineau et al. (2014). A pattern sets the lowest third of the river against the highest."""

import numpy as np
import pandas as pd

from sweep.report import COLOURS, along, new_figure

PATTERNS = ["denser downstream", "longer silver eels upstream", "males downstream, females upstream"]
PUBLISHED = {"S0": "yes no no", "S1": "yes no no", "S2": "yes yes yes", "S3": "yes no no"}
# Eels settle one by one, so equal cells differ a little. Smaller differences than these do not count.
LONGER_BY_CM, MAJORITY = 1.0, 0.55


@along("case")
def analyse(ds):
    """Checks which of the patterns seen in rivers each set of parameters gives."""
    rivers = {case: ds.sel(case=case).dropna("cell", subset=["males"]) for case in ds.case.values}
    rivers = {case: river for case, river in rivers.items() if river.sizes["cell"]}
    measures = []
    patterns = {"pattern": PATTERNS}
    complete = []  # the sets that give all three patterns
    for case, river in rivers.items():
        third = max(river.sizes["cell"] // 3, 1)
        down, up = measure(river.isel(cell=slice(third))), measure(river.isel(cell=slice(-third, None)))
        measures += [{"set": case, "reach": "lowest third"} | down, {"set": case, "reach": "highest third"} | up]
        holds = [
            down["eels a cell"] > up["eels a cell"],
            up["mean length (cm)"] > down["mean length (cm)"] + LONGER_BY_CM,
            down["share of males"] > MAJORITY and up["share of males"] < 1 - MAJORITY,
        ]
        if all(holds):
            complete.append(case)
        published = PUBLISHED.get(case, "– – –").split()
        patterns[case] = [f"{'yes' if ours else 'no'} ({paper})" for ours, paper in zip(holds, published, strict=True)]
    return {
        "Finding": f"Of the sets {', '.join(rivers)}, the three patterns seen in rivers ({'; '.join(PATTERNS)}) "
        f"appear together in {' and '.join(complete) or 'none'}.",
        "Fig. 5: the eels along the river": figure(rivers),
        "Fig. 2: growth, and mortality without crowding": gradients(rivers),
        "Table 2: ours (the paper's)": pd.DataFrame(patterns),
        "Downstream and upstream": pd.DataFrame(measures).round(2),
    }


def measure(reach):
    """Returns the density, sex ratio and mean length of the eels in a stretch of the river."""
    eels = reach.males + reach.females
    return {
        "eels a cell": eels.mean().item(),
        "share of males": (reach.males.sum() / eels.sum()).item(),
        "mean length (cm)": reach.mean_length.weighted(eels).mean().item(),
    }


def figure(rivers):
    """Draws length, numbers, mortality and fitness along the river, in a column for each set."""
    figure, panels = new_figure(4, len(rivers), sharex=True, squeeze=False, figsize=(11, 9))
    for column, (case, river) in zip(np.transpose(panels), rivers.items(), strict=True):
        length, eels, mortality, fitness = column
        length.plot(river.cell, river.mean_length, ".-", color="black", label="all silver eels")
        length.axhline(river.Ls_m.item(), color=COLOURS[0], label="males")
        length.plot(river.cell, river.female_length, "--", color=COLOURS[1], label="females")
        for sex, style in {"male": "-", "female": "--"}.items():
            eels.plot(river.cell, river[f"{sex}s"], style)
            mortality.plot(river.cell, river[f"{sex}_mortality"], style)
            fitness.plot(river.cell, river[f"{sex}_relative_fitness"], style)
        length.set_title(case)
        eels.set_ylim(bottom=0)
        fitness.set(xlabel="cell, from the mouth", ylim=(0, 1.05))
    for row in panels[[0, 2]]:
        limits = [panel.get_ylim() for panel in row]
        for panel in row:
            panel.set_ylim(np.min(limits), np.max(limits))
    labels = ["length at silvering (cm)", "eels", "natural mortality (1/year)", "relative fitness"]
    for panel, label in zip(panels[:, 0], labels, strict=True):
        panel.set_ylabel(label)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def gradients(rivers):
    """Draws growth, and mortality without crowding, along the river."""
    figure, panels = new_figure(1, 2)
    curves = {
        case: (river.growth, river.male_mortality - river.alpha_m * (river.males + river.females))
        for case, river in rivers.items()
    }
    for side, (panel, label) in enumerate(zip(panels, ["growth coefficient K", "natural mortality M"], strict=True)):
        sharing = {}  # sets with one curve get one line
        for case, pair in curves.items():
            sharing.setdefault(tuple(pair[side].values.round(9)), []).append(case)
        for values, cases in sharing.items():
            panel.plot(rivers[cases[0]].cell, values, label=", ".join(cases))
        panel.set(xlabel="cell, from the mouth", ylabel=f"{label} (1/year)")
        panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
        panel.legend(frameon=False, loc="lower left")
    return figure
