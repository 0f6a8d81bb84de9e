"""Section 2.2 of chapter 7 of Marandel (2018)."""

import numpy as np
import pandas as pd

from sweep.report import along, new_figure

# By (Ne, factor): the census size, and tonnes.
THESIS = {(424.5, 1.3): (6343, 9), (2681, 1.3): (40060, 56)}
LANDINGS = 226  # tonnes from the Bay of Biscay in 2016


@along("factor", "Ne")
def analyse(ds):
    """Turns estimates of Ne into census sizes and biomass, beside the thesis's and one year's landings."""
    rows = ds.reset_coords(drop=True).to_dataframe(["factor", "Ne"]).reindex(columns=["N", "biomass", "Ne_per_N"])
    rows = rows.reset_index().dropna(subset="N")
    published = [THESIS.get(key, (np.nan, np.nan)) for key in zip(rows.Ne, rows.factor, strict=True)]
    rows[["thesis N", "thesis biomass"]] = published
    finding = f"With Ne/N = {rows.Ne_per_N.mean():.4f}, the estimates imply {span(rows.N)} animals"
    findings = {"Finding": f"{finding}. Give mean_weight for their biomass."}
    if rows.biomass.notna().any():
        verdict = "less than" if rows.biomass.max() < LANDINGS else "beside"
        findings["Finding"] = (
            f"{finding}, or {span(rows.biomass)} t: {verdict} the {LANDINGS} t of rays landed from the Bay of Biscay "
            "in 2016."
        )
        findings["Biomass beside one year's landings"] = figure(rows)
    columns = {"corrected Ne": rows.Ne * rows.factor, "N": rows.N, "thesis N": rows["thesis N"]}
    columns |= {"biomass, t": rows.biomass, "thesis biomass, t": rows["thesis biomass"]}
    return findings | {"Beside the thesis": rows[["Ne", "factor"]].join(pd.DataFrame(columns).map(text))}


def text(value):
    """Returns a number as text: whole if it is large, and else to three digits."""
    if np.isnan(value):
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def span(values):
    """Returns "least to greatest", or one value if the two read alike."""
    return " to ".join(dict.fromkeys(map(text, (values.min(), values.max()))))


def figure(rows):
    """Draws the biomass that each estimate implies, with a line at one year's landings."""
    figure, panel = new_figure(figsize=(6.4, 1.6 + 0.35 * len(rows)))
    y = np.arange(len(rows))
    panel.barh(y, rows.biomass.replace(np.inf, np.nan), 0.6, label="ours")
    panel.plot(rows["thesis biomass"], y, "D", color="black", markersize=5, label="thesis")
    panel.axvline(LANDINGS, color="0.4", linestyle=":", label="landed in 2016")
    panel.set_yticks(y, [f"Ne = {Ne:,g} × {factor:g}" for Ne, factor in zip(rows.Ne, rows.factor, strict=True)])
    panel.set(xlabel="tonnes", ylim=(len(rows) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
