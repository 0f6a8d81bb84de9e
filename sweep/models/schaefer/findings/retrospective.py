"""Peels: how the estimates move as the last years of data are left out."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.models.schaefer.findings.figures import RATIOS, Runs, label_of


def mohns_rho(runs: Runs) -> pd.DataFrame:
    """Tabulates Mohn's ρ for each fit that has peels.

    It is the mean relative difference between each peel and the whole series, in the peel's last year of catch.
    """
    groups: dict[str, dict[int, xr.Dataset]] = {}
    for setting, run in runs:
        others = label_of({axis: value for axis, value in setting.items() if axis != "peel"})
        groups.setdefault(others, {})[setting.get("peel", 0)] = run
    rows = []
    for others, peels in groups.items():
        whole = peels.pop(0, None)
        if whole is not None and peels:
            row: dict[str, Any] = ({"fit": others} if others else {}) | {"peels": len(peels)}
            for name, text in ({"biomass": "biomass"} | RATIOS).items():
                ends = [(fit[name] / whole[name]).sel(quantile=0.5, year=int(fit.last_year)) for fit in peels.values()]
                row[text] = np.mean(ends) - 1
            rows.append(row | {"not converged": sum(int(fit.converged == 0) for fit in (whole, *peels.values()))})
    return pd.DataFrame(rows)


def unpeeled(runs: Runs) -> Runs:
    """Returns the fits with the most years."""
    least = min(setting.get("peel", 0) for setting, _ in runs)
    return [pair for pair in runs if pair[0].get("peel", 0) == least]


def peels_of(setting: dict[str, Any], runs: Runs) -> Runs:
    """Returns the other fits that differ from this one by their peel alone."""
    return [(other, run) for other, run in runs if other != setting and other | {"peel": 0} == setting | {"peel": 0}]


def largest_rho(rho: pd.DataFrame) -> str:
    """Returns a clause on the largest ρ of B/B_MSY, for a finding; it is empty without peels."""
    if rho.empty:
        return ""
    values = rho["B/B_MSY"].dropna()
    if values.empty:
        return ""
    verb = "reaches" if len(values) > 1 else "is"
    return f"; Mohn's ρ of B/B_MSY {verb} {values[values.abs().idxmax()]:+.2f}"
