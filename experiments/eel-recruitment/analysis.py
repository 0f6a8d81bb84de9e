"""What GEREM recovers from simulated series, beside their truth and the paper's estimates from real ones."""

from pathlib import Path

import pandas as pd
from simulate import BETA

from sweep.models.gerem.findings import analyse as assessment
from sweep.models.gerem.findings import finished_fits, interval

HERE = Path(__file__).parent
PUBLISHED = {
    "recruitment in 1960, t": "10,825",
    "recruitment in 2015, t": "440",
    "lowest year": "2009",
    "then, % of 1960–79": "3.5",
    "beta": "0.76 (0.69–0.79)",
    "North Sea share in 1960, %": "about 20",
    "North Sea share in 2015, %": "about 5",
    "true zone values inside the 95% interval, %": "",
}


def analyse(ds):
    """Returns the model's findings, with the truth and the paper's values added if the data are the simulated ones."""
    fits = dict(finished_fits(ds))
    simulated = all(Path(str(name)).name == "simulated-observations.csv" for name in ds.observations.values.flat)
    if not (fits and simulated):
        return assessment(ds)
    truth = pd.read_csv(HERE / "simulated-truth.csv", index_col="year")
    table = {"paper, real data": PUBLISHED.values(), "simulated truth": true_values(truth)}
    table |= {label or "estimate": estimates(fit, truth) for label, fit in fits.items()}
    findings = assessment(ds)
    draw_truth(findings, truth)
    findings["Finding"] += " The series are simulated to resemble the paper's, and say nothing of real eels."
    opening = {heading: item for heading, item in findings.items() if not isinstance(item, pd.DataFrame)}
    compared = pd.DataFrame(table, list(PUBLISHED)).rename_axis("quantity").reset_index()
    return opening | {"Published, true and estimated": compared} | findings


def true_values(truth):
    """Returns the simulated truth of each quantity in PUBLISHED, as text."""
    whole = truth.sum(axis=1)
    share = 100 * truth["North Sea"] / whole
    tonnes = [f"{whole[year] / 1000:,.0f}" for year in (1960, 2015)]
    lowest = [str(whole.idxmin()), f"{100 * whole.min() / whole.loc[:1979].mean():.1f}"]
    return [*tonnes, *lowest, str(BETA), f"{share[1960]:.0f}", f"{share[2015]:.0f}", ""]


def estimates(fit, truth):
    """Returns one fit's estimate of each quantity in PUBLISHED, as text."""

    def at_ends(values, scale):
        return [interval(values.sel(year=y), scale) if y in fit.year else "–" for y in (1960, 2015)]

    true = truth.to_xarray().to_array("zone")
    inside = (fit.zone_recruitment.sel(quantile=0.025) <= true) & (true <= fit.zone_recruitment.sel(quantile=0.975))
    usual_baseline = list(fit.year[fit.in_reference == 1]) == list(range(1960, 1980))
    return [
        *at_ends(fit.recruitment, 1e-3),
        str(int(fit.minimum_year)),
        interval(fit.minimum_index, 100) if usual_baseline else "–",
        interval(fit.beta),
        *at_ends(fit.zone_share.sel(zone="North Sea"), 100),
        f"{100 * float(inside.mean()):.0f}",
    ]


def draw_truth(findings, truth):
    """Adds the true recruitment, as dashed lines, to the model's figures of recruitment."""
    for heading, figure in findings.items():
        if heading.startswith("Recruitment to"):
            for panel in (panel for panel in figure.axes if panel.get_ylabel() == "recruitment (t)"):
                true = truth.get(panel.get_title(), truth.sum(axis=1))
                panel.plot(true / 1000, "--", color="black", linewidth=1, label="simulated truth")
            figure.axes[0].legend(frameon=False)
