"""Tables of results as rows of text, for the page and the terminal."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.indices import sensitivity_table
from sweep.analysis.regrid import on_common_grid
from sweep.analysis.runs import is_numeric, numeric_outputs
from sweep.analysis.sensitivity.layout import MAIN_INDEX, method_of
from sweep.analysis.shares import is_yes_or_no, share_limits
from sweep.analysis.statistics import mean_and_sd
from sweep.analysis.tables import along_keys
from sweep.design.labels import NEWEST_VERSION
from sweep.report.wording import distinct, number, shorten, span, with_case_names, with_units

MOST_ROWS = 200
MOST_SUMMARY_ROWS = 48
MOST_COLUMNS = 40
MOST_VALUES_READ = 2**25
LETTERS_ACROSS = 125  # of the page, and of a sheet of paper in smaller type


@dataclass(frozen=True)
class Table:
    """A table whose cells are text, ready to print. `numeric` says which columns are aligned to the right."""

    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    note: str = ""
    labels: int = 0  # how many of the first columns name the rows
    folded_as: str = ""  # the heading under which a long table is folded away
    subject: str = ""  # its heading wherever else it is folded

    def side_by_side(self) -> list["Table"]:
        """Splits the table into parts that each fit the page's width, and repeat the columns that name the rows."""
        widths = [self._width(column) for column in range(len(self.headings))]
        label_columns = min(self.labels or 1, len(widths))
        return [self._with_columns(block) for block in column_blocks(widths, label_columns, LETTERS_ACROSS)]

    def _width(self, column: int) -> int:
        """Returns the letters that a column takes. Headings and text can wrap, and numbers cannot."""
        lengths = [len(row[column]) for row in self.rows]
        if not self.numeric[column]:
            lengths = [min(length, 16) for length in lengths]
        lengths += [len(word) for word in self.headings[column].split()]
        return 3 + max([*lengths, 1])

    def _with_columns(self, columns: list[int]) -> "Table":
        return Table(
            [self.headings[column] for column in columns],
            [[row[column] for column in columns] for row in self.rows],
            [self.numeric[column] for column in columns],
        )


def column_blocks(widths: list[int], labels: int, room: int) -> list[list[int]]:
    """Groups the columns into blocks that fit in `room`, each beginning with the first `labels` columns.

    A table with no columns of labels to repeat stays whole.
    """
    blocks = [list(range(labels))]
    for column in range(labels, len(widths)):
        if 0 < labels < len(blocks[-1]) and sum(widths[member] for member in (*blocks[-1], column)) > room:
            blocks.append(list(range(labels)))
        blocks[-1].append(column)
    return blocks


def _cell(value: Any, digits: int = 4) -> str:
    return "–" if value is None or value is pd.NA or value is pd.NaT else shorten(number(value, digits), 600)


def table_of(frame: pd.DataFrame, note: str = "", digits: int = 4) -> Table:
    """Returns a data frame as a table, with its numbers rounded. A large one is cut, and its note says so."""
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
    """Returns "mean ± error", rounded to two digits of the error where that is easy to read."""
    if not 0 < error < math.inf or not math.isfinite(mean):
        return number(mean)
    decimals = 1 - math.floor(math.log10(error))
    if error < 1e-6 * abs(mean):
        return f"{number(mean, 7)} ± {number(error, 1)}"
    if -6 < decimals <= 7:
        return " ± ".join(f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}" for value in (mean, error))
    return f"{number(mean, 3)} ± {number(error, 2)}"


def summary_tables(ds: xr.Dataset) -> Iterator[Table]:
    """Yields a table for each set of outputs that share their dimensions, if it is short enough to read."""
    replicated = ds.sizes.get("replicate", 1) > 1
    ds = along_keys(on_common_grid(ds))
    for dims, arrays in _short_outputs_by_dims(ds, replicated).items():
        yield _summary_table(ds, dims, arrays, replicated)


def _short_outputs_by_dims(ds: xr.Dataset, replicated: bool) -> dict[tuple[Hashable, ...], list[xr.DataArray]]:
    by_dims: dict[tuple[Hashable, ...], list[xr.DataArray]] = {}
    for name, array in sorted(ds.data_vars.items(), key=lambda item: item[1].size):
        dims = tuple(dim for dim in array.dims if dim != "replicate")
        readable = (is_numeric(array) or not replicated) and array.size <= MOST_VALUES_READ
        short = not method_of(array) and 0 < math.prod(ds.sizes[dim] for dim in dims) <= MOST_SUMMARY_ROWS
        is_result = name not in ("status", "warning") and NEWEST_VERSION not in array.attrs
        if is_result and readable and short:
            by_dims.setdefault(dims, []).append(array)
    return by_dims


def _summary_table(ds: xr.Dataset, dims: tuple[Hashable, ...], arrays: list[xr.DataArray], replicated: bool) -> Table:
    if replicated:
        columns, note = _means(arrays)
    else:
        columns = [[_cell(value) for value in array.values.ravel()] for array in arrays]
        note = ""
    names = [with_units(array) for array in arrays]
    if len(columns[0]) == 1:
        table = table_of(pd.DataFrame({"output": names, "value": [cell for (cell,) in columns]}), note)
        return replace(table, subject="Outputs that are one number")

    named = with_case_names(arrays[0])
    index = pd.MultiIndex.from_product(
        [distinct(named[dim].values) for dim in dims], names=[with_units(ds[dim]) for dim in dims]
    )
    frame = pd.DataFrame(dict(zip(names, columns, strict=True)), index)
    is_blank = frame.isin(["–", ""]).all(axis=1)
    table = table_of(frame[~is_blank], note)
    heading = f"{', '.join(str(array.name) for array in arrays)} by {' and '.join(map(str, dims))}"
    output_dims = set(dims) - set(ds["status"].dims)
    is_detail = len(table.rows) > 8 and any(ds.sizes[dim] > 1 for dim in output_dims)
    return replace(table, folded_as=heading if is_detail else "", subject=heading)


def _means(arrays: list[xr.DataArray]) -> tuple[list[list[str]], str]:
    """Returns each output's means as text, and a note that says how to read them."""
    columns, counts = [], set()
    has_limits = False
    for array in arrays:
        runs = np.asarray(array.transpose(..., "replicate"), float).reshape(-1, array.sizes["replicate"])
        mean, sd, n = mean_and_sd(runs)
        cells = list(map(_with_error, mean, sd / np.sqrt(np.maximum(n, 1))))
        if _is_share(array):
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


def _is_share(array: xr.DataArray) -> bool:
    """Returns whether the output's mean is a share of runs. An integer that never varies is taken for a count."""
    is_constant_integer = array.dtype.kind in "iu" and array.min() == array.max()
    return not is_constant_integer and is_yes_or_no(array)


def _unanimous_share(share: float, n: int) -> str:
    """Returns a share of 0 or 1 with its interval, to two digits of the interval's width."""
    low, high = map(float, share_limits(np.array(share), np.array(n)))
    decimals = 1 - math.floor(math.log10(high - low))
    return f"0 (0 to {high:.{decimals}f})" if share == 0 else f"1 ({low:.{decimals}f} to 1)"


def index_tables(ds: xr.Dataset) -> list[Table]:
    """Returns the tables of sensitivity indices of the outputs that are one number a run."""
    names = [name for name, array in numeric_outputs(ds).items() if set(array.dims) == set(ds["status"].dims)]
    method = method_of(ds)
    return list(tables_of_indices(sensitivity_table(ds[[*names, "status"]]), method)) if method and names else []


def tables_of_indices(frame: pd.DataFrame, method: str, most_rows: int = MOST_ROWS) -> Iterator[Table]:
    """Yields the rows of `sensitivity_table` as tables: the factors, strongest first, and then their pairs."""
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
    notes = []
    if paired:
        notes.append("± gives the 95% confidence interval.")
    if len(shown) < len(frame):
        notes.append(f"These are {len(shown)} of {len(frame):,} rows.")
    yield table_of(shown, " ".join(notes))
