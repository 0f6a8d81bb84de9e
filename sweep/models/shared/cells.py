"""Checks on the columns of a model's table, with messages that name the cell. Rows are numbered from 0."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.reader import name_key


def require_columns(table: pd.DataFrame, names: Iterable[str], file: str) -> None:
    """Refuses a table that lacks any of the named columns."""
    names = list(names)
    for name in names:
        if name not in table:
            raise InputError(f"{file} has no column {name!r}: it needs {', '.join(names)}")


def place(file: str, name: str, cells: pd.Series, wrong: pd.Series) -> str:
    """Names the first wrong cell, and what it holds, for a message."""
    cell = cells[wrong].iloc[0]
    return f"{file}, row {wrong.argmax() + 1} below the header: {name} is {'missing' if pd.isna(cell) else cell}"


def numbers(
    table: pd.DataFrame, name: str, file: str, needed: str, allowed: Callable[[pd.Series], pd.Series]
) -> pd.Series:
    """Returns a column as floats, and refuses a cell that is no number or not `allowed`.

    `needed` says in words which numbers are allowed.
    """
    cells = table[name]
    is_number = cells.map(lambda cell: isinstance(cell, int | float) and not isinstance(cell, bool))
    values = cells.astype(object).where(is_number, np.nan).astype(float)
    wrong = ~is_number | np.isinf(values) | ~allowed(values)
    if wrong.any():
        raise InputError(f"{place(file, name, cells, wrong)}: it must be a number, {needed}")
    return values


def meanings(table: pd.DataFrame, name: str, words: Mapping[str, str], file: str, needed: str) -> pd.Series:
    """Returns each cell as the key of `words` among whose spellings it is. An empty cell is the empty text."""
    known = {name_key(word): meaning for meaning, spellings in words.items() for word in spellings.split()}
    read = table[name].map(lambda cell: "" if pd.isna(cell) else known.get(name_key(cell)))
    if read.isna().any():
        raise InputError(f"{place(file, name, table[name], read.isna())}: write {needed}")
    return read
