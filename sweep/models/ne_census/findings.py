"""The census sizes in words and a table."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.report.wording import span

_TITLES = {"N": "animals of all ages", "adults": "adults", "biomass": "tonnes"}


def analyse(ds: xr.Dataset) -> dict[str, Any]:
    """Returns the findings of a sweep of `ne_census`, by heading."""
    rows = ds.reset_coords(drop=True)
    rows = (rows if rows.dims else rows.expand_dims("run")).to_dataframe().dropna(subset="N")
    names = [name for name in _TITLES if name in rows]
    table = pd.DataFrame({_TITLES[name]: _with_limits(rows, name) for name in names}, rows.index)
    if len(rows) == 1:
        amounts = [f"{table[title].iloc[0]} {title}" for title in table]
    else:
        amounts = [f"{span(rows[name], _text)} {_TITLES[name]}" for name in names]
    ratios = span(rows.Ne_per_N, "{:.3g}".format)
    finding = (
        f"With Ne/N = {ratios}, the population holds {', '.join(amounts[:-1])} and {amounts[-1]}. This takes the life "
        "table as exact: if breeding success varies more than poisson_factor says, the population is larger."
    )
    return {"Finding": finding, "Census size": table.reset_index(drop=not ds.status.dims)}


def _text(amount: float) -> str:
    if not np.isfinite(amount):
        return "–" if np.isnan(amount) else "∞"
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"


def _with_limits(rows: pd.DataFrame, name: str) -> list[str]:
    return [
        _text(amount) + ("" if np.isnan([low, high]).all() else f" ({_text(low)} to {_text(high)})")
        for amount, low, high in rows.reindex(columns=[name, f"{name}_low", f"{name}_high"]).to_numpy(float)
    ]
