"""Reads a table of runs from a file or a data frame, and gives its columns types that a result can hold."""

import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from sweep.errors import InputError, require
from sweep.formats.tables.cells import as_label, is_number
from sweep.formats.tables.reader import header_and_body, typed_table
from sweep.formats.tables.sheets import read_sheet
from sweep.formats.tables.summary_rows import refuse_totals

_MOST_LINES_ABOVE = 100


def read_file(path: Path, known: Collection[str] = (), text: Collection[str] = ()) -> pd.DataFrame:
    """Reads CSV, TSV, .xlsx or Parquet. `known` are names to look for; those in `text` are kept as written."""
    if not path.is_file():
        raise InputError(f"{path} is not a file: give a table with a row for each run")
    if path.suffix.lower() != ".parquet":
        return checked_frame(_read_cells(path, list(known), text), path.name)
    arrow = require("pyarrow", "parquet")
    try:
        return checked_frame(pd.read_parquet(path), path.name)
    except (OSError, arrow.ArrowException) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _read_cells(path: Path, known: list[str], text: Collection[str]) -> pd.DataFrame:
    """Reads a table from the line that has all the known names. Above it, NetLogo for one has a table of settings."""
    sheet = read_sheet(path)
    for position, row in enumerate(sheet.rows[:_MOST_LINES_ABOVE]):
        if known and set(known) <= set(map(as_label, row.cells)):
            sheet = replace(sheet, rows=sheet.rows[position:])
            break
    header, body = header_and_body(sheet, known, path.name)
    refuse_totals(body, path.name, "run")
    return typed_table(header, body, sheet.delimiter, path.name, known, text)


def checked_frame(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """Returns the frame with text for headers, any named index as columns, and its rows numbered from 0."""
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named_levels:
        frame = frame.reset_index(named_levels)
    frame = frame.reset_index(drop=True).rename(columns=str)
    if frame.empty:
        raise InputError(f"{source} is empty: it needs a row for each run")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{source} has two columns named {twice!r}: rename or remove one")
    return frame


def values_of(column: pd.Series) -> np.ndarray:
    """Returns a column as numbers, truth values, dates or text. Its gaps are NaN, NaT or empty text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    kind = pd.api.types.infer_dtype(column, skipna=True)
    has_gaps = column.isna().any()
    if kind in ("date", "datetime", "datetime64"):
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy("datetime64[us]")
    if kind == "boolean" and not has_gaps:
        return column.to_numpy(bool)
    if kind == "integer" and not has_gaps:
        whole_numbers = np.array(column.tolist())
        return whole_numbers if whole_numbers.dtype.kind in "iu" else whole_numbers.astype(str)
    if kind in ("boolean", "integer", "floating", "mixed-integer-float", "decimal") or column.isna().all():
        return column.to_numpy(float, na_value=np.nan)
    labels = column.astype(object).map(as_label, na_action="ignore")
    return labels.where(column.notna(), "").to_numpy(str)


def spelling_notes(column: pd.Series) -> Iterator[str]:
    """Warns of slips in a parameter's cells, which would turn numbers into choices, or one choice into two."""
    values = values_of(column)
    if values.dtype.kind != "U":
        return
    distinct = np.unique(values).tolist()
    words = [text for text in distinct if not (text.isascii() and is_number(text))]
    if 0 < len(words) < len(distinct):
        yield f"{column.name} has {words[0]!r} among its numbers, so all its values count as unordered choices"
    first_spelling: dict[str, str] = {}
    for text in words:
        key = unicodedata.normalize("NFKC", text).casefold().rstrip(". ")
        if first_spelling.setdefault(key, text) != text:
            yield f"{column.name} has both {first_spelling[key]!r} and {text!r}, which count as different values"
            return


def refuse_words_among_numbers(column: pd.Series, source: str) -> None:
    """Refuses an output with both numbers and words. As text, it would drop out of every analysis unnoticed."""
    if column.dtype != object:
        return
    filled = column.dropna()
    are_numbers = np.array([isinstance(value, Real) for value in filled], bool)
    if are_numbers.any() and not are_numbers.all():
        words = filled[~are_numbers]
        raise InputError(
            f"{source}, row {words.index[0] + 1} below the header: {column.name} is {words.iloc[0]!r} among numbers: "
            "leave the cell empty if the run has no value, or ignore the column"
        )
