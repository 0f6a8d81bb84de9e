"""Tables of results as rows of text, for the page and the terminal."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.regrid import on_common_grid
from sweep.analysis.runs import is_numeric, numeric_outputs
from sweep.analysis.sensitivity.indices import sensitivity_table
from sweep.analysis.sensitivity.layout import MAIN_INDEX, method_of
from sweep.analysis.shares import is_yes_or_no, share_limits
from sweep.analysis.statistics import mean_and_sd
from sweep.analysis.tables import along_keys
from sweep.report.wording import distinct, number, shorten, span, with_case_names, with_units

MOST_ROWS = 200
MOST_SUMMARY_ROWS = 48
MOST_COLUMNS = 40
MOST_VALUES_READ = 2**25
LETTERS_ACROSS = 125  # of the page, and of a sheet of paper in smaller type


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    note: str = ""
    labels: int = 0  # how many of the first columns name the rows
    folded_as: str = ""  # the heading under which a long table is folded away
    subject: str = ""  # its heading wherever else it is folded

    def side_by_side(self) -> list["Table"]:
        """Parts that each fit the page's width, and repeat the columns that name the rows."""
        widths = [
            3 + max([*map(len, heading.split()), *(len(cell) if numeric else min(len(cell), 16) for cell in cells), 1])
            for (heading, *cells), numeric in zip(
                zip(self.headings, *self.rows, strict=True), self.numeric, strict=True
            )
        ]
        return [
            Table(
                [self.headings[own] for own in part],
                [[row[own] for own in part] for row in self.rows],
                [self.numeric[own] for own in part],
            )
            for part in column_blocks(widths, min(self.labels or 1, len(widths)), LETTERS_ACROSS)
        ]


def column_blocks(widths: list[int], labels: int, room: int) -> list[list[int]]:
    """A table that is too wide goes on below, if it has columns of labels to repeat there."""
    blocks = [list(range(labels))]
    for column in range(labels, len(widths)):
        if 0 < labels < len(blocks[-1]) and sum(widths[own] for own in (*blocks[-1], column)) > room:
            blocks.append(list(range(labels)))
        blocks[-1].append(column)
    return blocks


def _cell(value: Any, digits: int = 4) -> str:
    return "–" if value is None or value is pd.NA or value is pd.NaT else shorten(number(value, digits), 600)


def table_of(frame: pd.DataFrame, note: str = "", digits: int = 4) -> Table:
    shown = frame.iloc[:MOST_ROWS, :MOST_COLUMNS]
    if shown.shape != frame.shape:
        note = f"{note} Only {len(shown)} × {shown.shape[1]} of {len(frame):,} × {frame.shape[1]:,} cells are shown."
    headings = [
        " ".join(map(_cell, name)).strip() if isinstance(name, tuple) else _cell(name) for name in shown.columns
    ]
    columns = [column.tolist() for _, column in shown.items()]
    labels = frame.index.nlevels if any(frame.index.names) or frame.index.dtype.kind not in "iu" else 0
    if labels:
        headings = ["" if name is None else str(name) for name in frame.index.names] + headings
        columns = [shown.index.get_level_values(level).tolist() for level in range(labels)] + columns
    texts = [[_cell(value, digits) for value in column] for column in columns]
    numeric = [
        all(len(text) < 32 and (not text or text[0] in "0123456789+-−–∞<>") for text in column) for column in texts
    ]
    return Table(headings, [list(row) for row in zip(*texts, strict=True)], numeric, note.strip(), labels)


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
    ds = along_keys(on_common_grid(ds))
    for name, array in sorted(ds.data_vars.items(), key=lambda item: item[1].size):
        dims = tuple(dim for dim in array.dims if dim != "replicate")
        readable = (is_numeric(array) or not replicated) and array.size <= MOST_VALUES_READ
        short = not method_of(array) and 0 < math.prod(ds.sizes[dim] for dim in dims) <= MOST_SUMMARY_ROWS
        if name not in ("status", "warning") and readable and short:
            alike.setdefault(dims, []).append(array)
    for dims, arrays in alike.items():
        cells, note = _means(arrays) if replicated else ([list(map(_cell, own.values.ravel())) for own in arrays], "")
        names = list(map(with_units, arrays))
        if len(cells[0]) == 1:
            table = table_of(pd.DataFrame({"output": names, "value": [cell for (cell,) in cells]}), note)
            yield replace(table, subject="Outputs that are one number")
            continue
        named = with_case_names(arrays[0])
        index = pd.MultiIndex.from_product(
            [distinct(named[dim].values) for dim in dims], names=[with_units(ds[dim]) for dim in dims]
        )
        frame = pd.DataFrame(dict(zip(names, cells, strict=True)), index)
        table = table_of(frame[~frame.isin(["–", ""]).all(axis=1)], note)
        heading = f"{', '.join(str(array.name) for array in arrays)} by {' and '.join(map(str, dims))}"
        is_detail = len(table.rows) > 8 and any(ds.sizes[dim] > 1 for dim in set(dims) - set(ds["status"].dims))
        yield replace(table, folded_as=heading * is_detail, subject=heading)


def _means(arrays: list[xr.DataArray]) -> tuple[list[list[str]], str]:
    """Each output's means as text, and a note that says how to read them."""
    columns, counts = [], set()
    has_limits = False
    for array in arrays:
        runs = np.asarray(array.transpose(..., "replicate"), float).reshape(-1, array.sizes["replicate"])
        mean, sd, n = mean_and_sd(runs)
        cells = list(map(_with_error, mean, sd / np.sqrt(np.maximum(n, 1))))
        if is_yes_or_no(array):
            for row in np.flatnonzero((mean == 0) | (mean == 1)):
                cells[row] = _unanimous_share(mean[row], n[row])
                has_limits = True
        columns.append(cells)
        counts |= set(n[n > 0].tolist())
    if not counts:
        return columns, ""
    note = f"Mean of {span(counts)} replicates ± its Monte Carlo error."
    if has_limits:
        note += " A share of 0 or 1 has its 95% interval in brackets."
    return columns, note


def _unanimous_share(share: float, n: int) -> str:
    """A share of 0 or 1 with its interval, to two digits of the interval's width."""
    low, high = map(float, share_limits(np.array(share), np.array(n)))
    decimals = 1 - math.floor(math.log10(high - low))
    return f"0 (0 to {high:.{decimals}f})" if share == 0 else f"1 ({low:.{decimals}f} to 1)"


def index_tables(ds: xr.Dataset) -> list[Table]:
    """The indices of outputs that are one number a run."""
    names = [name for name, array in numeric_outputs(ds).items() if set(array.dims) == set(ds["status"].dims)]
    method = method_of(ds)
    return list(tables_of_indices(sensitivity_table(ds[[*names, "status"]]), method)) if method and names else []


def tables_of_indices(frame: pd.DataFrame, method: str, most_rows: int = MOST_ROWS) -> Iterator[Table]:
    """Rows of `sensitivity_table`: the factors, strongest first, and then their pairs."""
    if "constant" in frame:
        frame = frame[~frame["constant"]].drop(columns="constant")
    labels = list(frame.columns[: frame.columns.get_loc("factor")])
    if method == "elasticity":
        frame = frame.drop(columns="n")
    has_pairs = "S2_conf" in frame
    singles = frame[frame["S2_conf"].isna()] if has_pairs else frame
    for table in _ranked(singles, labels, MAIN_INDEX[method], most_rows):
        yield replace(table, subject="Indices of every output that is one number")
    if has_pairs:
        for table in _ranked(frame[frame["S2_conf"].notna()], labels, "S2", most_rows):
            yield replace(table, folded_as="Second-order indices")


def _ranked(frame: pd.DataFrame, labels: list[str], index: str, most_rows: int) -> Iterator[Table]:
    frame = frame[frame[index].notna()]
    if not len(frame):
        return
    place = frame.groupby(labels, sort=False, dropna=False).ngroup()
    shown = frame.iloc[np.lexsort((-frame[index].abs(), place))[:most_rows]].dropna(axis=1, how="all")
    paired = [name for name in shown if f"{name}_conf" in shown]
    for name in paired:
        shown[name] = list(map(_with_error, shown[name], shown.pop(f"{name}_conf")))
    note = "± gives the 95% confidence interval. " * bool(paired)
    note += f"These are {len(shown)} of {len(frame):,} rows." * (len(shown) < len(frame))
    yield table_of(shown, note)
