"""The page's tables, as rows of text."""

import json
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.layout import method_of
from sweep.analysis.runs import is_numeric, numeric_outputs
from sweep.analysis.sensitivity import sensitivity_table
from sweep.analysis.summary import summarize
from sweep.design.labels import LABELS
from sweep.report.wording import distinct, number, shorten, units_of, with_units

MOST_ROWS = 200
MOST_SUMMARY_ROWS = 48
MOST_COLUMNS = 40
MOST_VALUES_READ = 2**25


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    note: str = ""
    folded_as: str = ""  # the heading under which a long table is folded away


def _cell(value: Any) -> str:
    return "–" if value is None or value is pd.NA or value is pd.NaT else shorten(number(value), 600)


def table_of(frame: pd.DataFrame, note: str = "") -> Table:
    shown = frame.iloc[:MOST_ROWS, :MOST_COLUMNS]
    if shown.shape != frame.shape:
        note = f"{note} Only {len(shown)} × {shown.shape[1]} of {len(frame):,} × {frame.shape[1]:,} cells are shown."
    headings = [
        " ".join(map(_cell, name)).strip() if isinstance(name, tuple) else _cell(name) for name in shown.columns
    ]
    columns = [column.tolist() for _, column in shown.items()]
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        headings = ["" if name is None else str(name) for name in frame.index.names] + headings
        columns = [shown.index.get_level_values(level).tolist() for level in range(frame.index.nlevels)] + columns
    texts = [list(map(_cell, column)) for column in columns]
    numeric = [
        all(len(text) < 32 and (not text or text[0] in "0123456789+-−–∞<>") for text in column) for column in texts
    ]
    return Table(headings, [list(row) for row in zip(*texts, strict=True)], numeric, note.strip())


def _with_error(mean: float, error: float) -> str:
    if not 0 < error < math.inf or not math.isfinite(mean):
        return number(mean)
    decimals = 1 - math.floor(math.log10(error))
    if error < 1e-6 * abs(mean):
        return f"{number(mean, 7)} ± {number(error, 1)}"
    if -6 < decimals <= 7:
        return " ± ".join(f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}" for value in (mean, error))
    return f"{number(mean, 3)} ± {number(error, 2)}"


def summary_tables(ds: xr.Dataset) -> Iterator[Table]:
    """A table for each set of outputs that share their dimensions, if it is short enough to read."""
    alike: dict[tuple[Hashable, ...], list[xr.DataArray]] = {}
    replicated = ds.sizes.get("replicate", 1) > 1
    for name, array in ds.data_vars.items():
        dims = tuple(dim for dim in array.dims if dim != "replicate")
        readable = (is_numeric(array) or not replicated) and array.size <= MOST_VALUES_READ
        if (
            name not in ("status", "warning")
            and readable
            and "sample" not in dims
            and "statistic" not in dims
            and 0 < math.prod(ds.sizes[dim] for dim in dims) <= MOST_SUMMARY_ROWS
        ):
            alike.setdefault(dims, []).append(array)
    note = "Mean over replicates ± its Monte Carlo error." * replicated
    for dims, arrays in alike.items():
        cells = {}
        for array in arrays:
            if replicated:
                summary = summarize(array, quantiles=[]).values.reshape(-1, 4)
                cells[with_units(array)] = [_with_error(mean, error) for mean, _, error, _ in summary]
            else:
                cells[with_units(array)] = [_cell(value) for value in array.values.ravel()]
        if len(next(iter(cells.values()))) == 1:
            yield table_of(pd.DataFrame({"output": list(cells), "value": [cell for (cell,) in cells.values()]}), note)
        else:
            index = pd.MultiIndex.from_product(
                [distinct(ds[dim].values) for dim in dims], names=[with_units(ds[dim]) for dim in dims]
            )
            frame = pd.DataFrame(cells, index)
            table = table_of(frame[~frame.isin(["–", ""]).all(axis=1)], note)
            heading = f"{', '.join(str(array.name) for array in arrays)} by {' and '.join(map(str, dims))}"
            is_detail = len(table.rows) > 8 and not set(dims) <= set(ds["status"].dims)
            yield replace(table, folded_as=heading * is_detail)


def index_tables(ds: xr.Dataset) -> Iterator[Table]:
    """The indices of outputs that are one number a run."""
    names = [name for name, array in numeric_outputs(ds).items() if set(array.dims) == set(ds["status"].dims)]
    if method_of(ds) and names:
        frame = sensitivity_table(ds[[*names, "status"]])
        if "constant" in frame:
            frame = frame[~frame.pop("constant")]
        paired = [name for name in frame if f"{name}_conf" in frame]
        table = frame.iloc[:MOST_ROWS].copy()
        for name in paired:
            table[name] = list(map(_with_error, table[name], table.pop(f"{name}_conf")))
        note = "± gives the 95% confidence interval. " * bool(paired)
        if len(frame):
            yield table_of(table, note + f"These are {len(table)} of {len(frame):,} rows." * (len(table) < len(frame)))


def _values(values: np.ndarray) -> str:
    unique = pd.unique(values[:100])
    if len(unique) <= 12:
        unique = pd.unique(values)
    if len(unique) <= 12:
        return ", ".join(shorten(text, 60) for text in distinct(np.asarray(unique)))
    if values.dtype.kind in "iuf":
        return f"{number(np.nanmin(values))} to {number(np.nanmax(values))}"
    return ", ".join(shorten(str(value), 60) for value in unique[:8]) + ", …"


def parameter_tables(ds: xr.Dataset) -> tuple[Table, Table]:
    """Those that vary, and those that are fixed."""
    swept, varied = ds["status"].dims, []
    fixed = json.loads(ds.attrs.get("parameters", "{}"))
    for name, coord in ds.coords.items():
        if not coord.dims:
            fixed.setdefault(name, coord.values.item())
        elif coord.dims[0] in swept and name not in ("sample", "replicate", *LABELS):
            varied.append((name, _values(coord.values)))
    settings = [
        (name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str))
        for name, value in fixed.items()
    ]

    def described(rows: list[tuple[Any, str]], heading: str) -> Table:
        cells = [[str(name), shorten(text, 300), *_meaning(ds, name)] for name, text in rows]
        return _plain(["parameter", heading, "units", "meaning"], cells)

    return described(varied, "values"), described(settings, "value")


def _meaning(ds: xr.Dataset, name: Hashable) -> list[str]:
    return [units_of(ds[name]), str(ds[name].attrs.get("long_name", ""))] if name in ds.variables else ["", ""]


def _plain(headings: list[str], rows: list[list[str]]) -> Table:
    used = [position for position in range(len(headings)) if any(row[position] for row in rows)]
    return Table(
        [headings[position] for position in used],
        [[row[position] for position in used] for row in rows[:MOST_ROWS]],
        [False] * len(used),
    )


def output_table(ds: xr.Dataset) -> Table:
    rows = []
    for name, array in ds.drop_vars("status").data_vars.items():
        own = " × ".join(f"{dim} ({size:,})" for dim, size in array.sizes.items() if dim not in ds["status"].dims)
        rows.append([str(name), _range(array), own, *_meaning(ds, name)])
    return _plain(["output", "range", "along", "units", "meaning"], rows)


def _range(array: xr.DataArray) -> str:
    if not is_numeric(array):
        return "text"
    if not 0 < array.size <= MOST_VALUES_READ:
        return ""
    values = array.values
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if low == high:
        return f"always {number(low)}" if array.size > 1 else number(low)
    return "missing" if np.isnan(low) else f"{number(low)} to {number(high)}"
