"""Section 2.1 of chapter 7. The thesis compared the models on the real thornback ray, whose data are not public."""

from pathlib import Path

import pandas as pd

from sweep.models.multispecies.findings import analyse as assessment
from sweep.models.schaefer.findings import finished_runs, interval

TRUTH = pd.read_csv(Path(__file__).with_name("truth.csv"), index_col="year")
THESIS = {False: ("0.40", "828"), True: ("0.48", "1,498")}  # the thornback ray's B/K and MSY in t, by `separately`


def analyse(ds):
    """Returns the model's findings, with joint and separate fits set against the truth and the thesis."""
    findings = assessment(ds)
    findings["Finding"] += " The data are simulated, and the dashed lines are their truth."
    for panel in findings["Biomass over K: medians and 95% intervals"].axes:
        column = f"Y_{panel.get_title()}"
        if column in TRUTH:
            panel.plot(TRUTH[column], "--", color="black", linewidth=1)
    fits = [(label_of(setting), run) for setting, run in finished_runs(ds)]
    tables = {
        "B/K against the simulated truth": against_truth(fits),
        "The thornback ray: ours, and the thesis's on its own data": against_thesis(fits),
    }
    opening = {heading: item for heading, item in findings.items() if not isinstance(item, pd.DataFrame)}
    return opening | tables | findings


def label_of(setting):
    """Returns the values of a fit's axes as text."""
    return ", ".join(f"{axis} = {value}" for axis, value in setting.items())


def against_truth(fits):
    """Returns a table of each species' last B/K in each fit, and how often the interval holds the truth."""
    rows = []
    for label, run in fits:
        year = int(run.year[-1])
        for name in run.species.values:
            if f"Y_{name}" not in TRUTH:
                continue
            estimated = run.B_BMSY.sel(species=name) / 2  # B_MSY is K/2
            true = TRUTH[f"Y_{name}"].loc[run.year]
            low, high = estimated.sel(quantile=[0.025, 0.975]).values
            inside = f"{((low < true) & (true < high)).mean():.0%}"
            rows.append((name, label, year, f"{true[year]:.2f}", interval(estimated.sel(year=year)), inside))
    columns = ["species", "fit", "year", "truth", "median (95% interval)", "years with the truth inside"]
    return pd.DataFrame(rows, columns=columns).sort_values("species", kind="stable", ignore_index=True)


def against_thesis(fits):
    """Returns a table of the thornback ray's final B/K and MSY in each fit, beside the thesis's."""
    rows = []
    for label, run in fits:
        if "R. clavata" in run.species:
            ray = run.sel(species="R. clavata")
            depletion, MSY = THESIS[bool(run.get("separately", False))]
            rows.append((label, interval(ray.depletion), depletion, interval(ray.MSY), MSY))
    return pd.DataFrame(rows, columns=["fit", "final B/K", "thesis B/K", "MSY (t)", "thesis MSY (t)"])
