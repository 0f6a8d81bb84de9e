"""What the reports of the Bayesian models share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr


def convergence(ds: xr.Dataset) -> pd.DataFrame:
    """Sums up, in one row, the diagnostics of all the fits that finished."""
    row = {
        "fits": int(ds.converged.notnull().sum()),
        "not converged": int((ds.converged == 0).sum()),
        "largest R-hat": float(ds.r_hat.max()),
        "least bulk ESS": round(float(ds.ess_bulk.fillna(float("inf")).min()), 0),
        "least tail ESS": round(float(ds.ess_tail.fillna(float("inf")).min()), 0),
        "divergences": int(ds.divergences.sum()),
    }
    return pd.DataFrame([row])


def figures_first(findings: Mapping[str, Any]) -> dict[str, Any]:
    """Sorts findings: the statement, then the figures, then tables and notes. Each kind keeps its order."""

    def rank(heading: str) -> tuple[bool, bool]:
        return heading != "Finding", isinstance(findings[heading], pd.DataFrame | str)

    return {heading: findings[heading] for heading in sorted(findings, key=rank)}
