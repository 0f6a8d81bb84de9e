"""Indices from elsewhere, which a fit is compared with and never uses."""

from pathlib import Path

import pandas as pd

from sweep.errors import InputError
from sweep.models.gerem.inputs.tables import read_values

_LEAST_YEARS = 3


def read_outside(path: Path, years: pd.Index) -> pd.DataFrame:
    """Reads the outside indices, and returns a column for each, in the years fitted."""
    table, _ = read_values(path)
    table = table.reindex(years)
    if table.columns.empty:
        raise InputError(f"{path.name} has no index: give year, and a column for each index")
    for name, values in table.items():
        if values.count() < _LEAST_YEARS:
            raise InputError(
                f"{path.name}: {name} has a value in {values.count()} of the years fitted, {years[0]}–{years[-1]}, "
                f"and a comparison needs {_LEAST_YEARS}: check the years, or remove it"
            )
        if values.nunique() == 1:
            raise InputError(f"{path.name}: {name} is the same in every year fitted, so it has no trend: remove it")
    return table
