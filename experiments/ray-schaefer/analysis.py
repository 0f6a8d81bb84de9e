"""Section 3.2 of chapter 3. The thesis fitted series that are not public, so its figures are a guide, not a target."""

from pathlib import Path

import pandas as pd

from sweep.models.schaefer.findings import analyse as assessment
from sweep.models.schaefer.findings import finished_runs, interval

QUANTITIES = ("r", "K (t)", "MSY (t)", "B in 2014 (t)", "B/K in 2014")
# Posterior means and 95% intervals.
THESIS = {
    "FULL": ("0.092 (0.065–0.12)", "63,000 (42,000–94,000)", "1,440 (930–2,100)", "1,900 (940–2,400)", "0.03"),
    "SHORT": ("0.099 (0.069–0.13)", "68,000 (34,000–98,000)", "1,700 (760–2,800)", "1,900 (760–3,600)", "0.03"),
    "LANDINGS": ("0.1 (0.07–0.13)", "70,000 (41,000–98,000)", "1,700 (1,000–2,600)", "55,000 (22,000–87,000)", "0.79"),
    "DEPLETION": ("0.09 (0.07–0.12)", "64,000 (40,000–96,000)", "1,400 (900–2,100)", "7,500 (2,500–15,000)", "0.11"),
}
BIOMASS = pd.read_csv(Path(__file__).with_name("truth.csv"), index_col="year").biomass[2014]
TRUTH = ("0.105", "60,000", "1,575", f"{BIOMASS:,.0f}", f"{BIOMASS / 60_000:.3f}")


def analyse(ds):
    """Returns the model's findings, with the simulated truth and the thesis's values added."""
    rows = []
    for setting, run in finished_runs(ds):
        if run.year[-1] == 2014:
            ours = map(interval, (run.r, run.K, run.MSY, run.biomass.sel(year=2014), run.depletion))
            label = ", ".join(map(str, setting.values()))
            thesis = THESIS.get(setting.get("case"), ["–"] * len(QUANTITIES))
            rows += [(label, *row) for row in zip(QUANTITIES, ours, thesis, TRUTH, strict=True)]
    comparison = {
        "Ours (medians) and the thesis's (means, on its own data), with 95% intervals": pd.DataFrame(
            rows, columns=["run", "quantity", "ours", "thesis", "simulated truth"]
        ),
        "The real stock": "These data resemble those of chapter 3, which found the Biscay ray at 0.03 of K. With "
        "corrected landings and a smoothed index, chapter 7 puts it at 0.48. Neither series is public.",
    }
    findings = assessment(ds)
    findings["Finding"] += " The data are simulated."
    opening = {heading: item for heading, item in findings.items() if not isinstance(item, pd.DataFrame)}
    return opening | comparison | findings
