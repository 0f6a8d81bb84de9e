"""The tables that say what ran: parameters, cases and outputs."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.runs import is_numeric
from sweep.analysis.sensitivity.layout import is_sampled
from sweep.design.labels import LABELS, SAMPLED_FROM
from sweep.introspection.values import label
from sweep.report.tables import MOST_ROWS, MOST_VALUES_READ, Table, table_of
from sweep.report.wording import distinct, number, shorten, units_of

# In the long name of an estimate such as Ne, which keeps its sign in the results.
_NEGATIVE_MEANS_INFINITE = "read as infinite"


def _values(values: np.ndarray) -> str:
    """Returns a parameter's values in words: all of them if they are few, and else their range or the first."""
    unique = pd.unique(values[:100])
    if len(unique) <= 12:
        unique = pd.unique(values)
    if len(unique) <= 12:
        return ", ".join(shorten(text, 60) for text in distinct(np.asarray(unique)))
    if values.dtype.kind in "iuf":
        return f"{number(np.nanmin(values))} to {number(np.nanmax(values))}"
    return ", ".join(shorten(str(value), 60) for value in unique[:8]) + ", …"


def parameter_tables(ds: xr.Dataset) -> tuple[Table, Table]:
    """Returns the table of the parameters that vary, and that of those that are fixed."""
    swept = ds["status"].dims
    labels = {"case", "replicate", *LABELS}
    if is_sampled(ds):
        labels.add("sample")
    varied = []
    fixed = json.loads(ds.attrs.get("parameters", "{}"))
    for name, coord in ds.coords.items():
        if not coord.dims:
            fixed.setdefault(name, coord.values.item())
        elif coord.ndim == 1 and coord.dims[0] in swept and name not in labels:
            varied.append((name, coord.attrs.get(SAMPLED_FROM) or _values(coord.values)))
    settings = [(name, label(value)) for name, value in fixed.items()]

    def described(rows: list[tuple[Any, str]], heading: str) -> Table:
        cells = [[str(name), shorten(text, 300), *_meaning(ds, name)] for name, text in rows]
        return _plain(["parameter", heading, "units", "meaning"], cells)

    return described(varied, "values"), described(settings, "value")


def case_table(ds: xr.Dataset) -> Table | None:
    """Returns the table of each case's values, or None if the design has no cases."""
    if "case" not in ds["status"].dims:
        return None
    columns = {name: coord.values for name, coord in ds.coords.items() if coord.dims == ("case",)}
    return table_of(pd.DataFrame({"case": ds["case"].values} | columns), digits=10)


def _meaning(ds: xr.Dataset, name: Hashable) -> list[str]:
    """Returns a variable's units and long name, each empty if it adds nothing."""
    if name not in ds.variables:
        return ["", ""]
    long_name = str(ds[name].attrs.get("long_name", ""))
    return [units_of(ds[name]), "" if long_name == name else long_name]


def _plain(headings: list[str], rows: list[list[str]]) -> Table:
    """Returns a table of text, without the columns that are empty."""
    used = [position for position in range(len(headings)) if any(row[position] for row in rows)]
    return Table(
        [headings[position] for position in used],
        [[row[position] for position in used] for row in rows[:MOST_ROWS]],
        [False] * len(used),
    )


def output_table(ds: xr.Dataset, described: bool = True) -> Table:
    """Returns the table of each output's range, dimensions and units, with its meaning if `described`."""
    rows = []
    for name, array in ds.drop_vars("status").data_vars.items():
        along = " × ".join(f"{dim} ({size:,})" for dim, size in array.sizes.items() if dim not in ds["status"].dims)
        units, meaning = _meaning(ds, name)
        rows.append([str(name), _range(array), along, units, meaning if described else ""])
    return _plain(["output", "range", "along", "units", "meaning"], rows)


def _range(array: xr.DataArray) -> str:
    if not is_numeric(array):
        return "dates" if array.dtype.kind == "M" else "text"
    if not 0 < array.size <= MOST_VALUES_READ:
        return ""
    values = array.values
    if values.dtype.kind != "f":
        return _finite_range(values)
    is_infinite = np.isinf(values)
    if _NEGATIVE_MEANS_INFINITE in array.attrs.get("long_name", ""):
        is_infinite |= values < 0
    if not is_infinite.any():
        return _finite_range(values)
    finite = values[np.isfinite(values) & ~is_infinite]
    if not finite.size:
        return "infinite"
    ends = " to ".join(dict.fromkeys(map(number, (finite.min(), finite.max()))))
    return f"{ends}, and {np.count_nonzero(is_infinite):,} infinite"


def _finite_range(values: np.ndarray) -> str:
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if low == high:
        return f"always {number(low)}" if values.size > 1 else number(low)
    return "missing" if np.isnan(low) else f"{number(low)} to {number(high)}"
