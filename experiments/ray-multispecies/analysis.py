"""Section 3 of chapter 4. The thesis fitted series that are not public, so the test here is the simulated truth."""

from pathlib import Path

import pandas as pd

from sweep.models.multispecies.findings import analyse as assessment
from sweep.models.schaefer.findings import finished_runs, interval

# Biomass over K in 2017, BASE run. The last interval is printed as 0.10–0.17, which does not hold its mean.
THESIS = {"L. naevus": "0.64 (0.46–0.83)", "R. clavata": "0.40 (0.25–0.55)", "R. montagui": "0.40 (0.18–0.66)"}
THESIS |= {"R. brachyura": "0.25 (0.08–0.44)", "other Leucoraja": "0.08"}
TRUTH = pd.read_csv(Path(__file__).with_name("truth.csv"), index_col="year")


def analyse(ds):
    """Returns the model's findings, with the simulated truth and the thesis's values added."""
    findings = assessment(ds)
    for panel in findings["Biomass over K: medians and 95% intervals"].axes:
        column = f"Y_{panel.get_title()}"
        if column in TRUTH:
            panel.plot(TRUTH[column], "--", color="black", linewidth=1)
    table = pd.DataFrame({"simulated truth": {name: f"{TRUTH.at[2017, f'Y_{name}']:.2f}" for name in THESIS}})
    for setting, run in finished_runs(ds):
        if run.year[-1] == 2017:
            label = ", ".join(str(value) if axis == "case" else f"{axis} = {value}" for axis, value in setting.items())
            table[label or "ours"] = {name: interval(run.depletion.sel(species=name)) for name in run.species.values}
    table["thesis, on its own data"] = THESIS
    findings["Finding"] += " The data are simulated, and the dashed lines are their truth."
    opening = {heading: item for heading, item in findings.items() if not isinstance(item, pd.DataFrame)}
    comparison = {"Biomass over K in 2017: median (95% interval)": table.rename_axis("species").reset_index()}
    return opening | comparison | findings
