"""Tables with a row a year, as both biomass models read them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables import name_key, read_table
from sweep.model import Quantity

FirstYear = Annotated[int | None, Quantity("leave out the rows before this year", "year")]
IndexLag = Annotated[
    int, Quantity("0 if an index measures the biomass at the start of its year, 1 if at its end", "year", ge=0, le=1)
]

MOST_YEARS = 1000
_YEAR_NAMES = ("year", "years", "yr", "annee", "ano", "anno")


def read_years(path: Path, columns: Iterable[str]) -> pd.DataFrame:
    """The columns that hold numbers, with a row for every year from the first to the last."""
    table = read_table(path, columns=[*_YEAR_NAMES, *columns])
    name = next((name for name in _YEAR_NAMES if name in table), None)
    if name is None:
        raise InputError(f"{path.name} has no column 'year'; its columns are {', '.join(table)}")
    years = pd.to_numeric(table[name], errors="coerce")
    if (wrong := table[name][~((years % 1 == 0) & (years.abs() < 1e6))]).size:
        found = "a row has no year" if pd.isna(wrong.iloc[0]) else f"'{wrong.iloc[0]}' is not a whole year"
        raise InputError(f"{path.name}: {found}")
    table = table.drop(columns=name).set_axis(years.astype(int)).sort_index()
    if table.index.has_duplicates:
        raise InputError(f"{path.name} repeats {spans(table.index[table.index.duplicated()])}: keep one row a year")
    first, last = table.index[[0, -1]]
    if last - first >= MOST_YEARS:
        raise InputError(f"{path.name} runs from {first} to {last}: the limit is {MOST_YEARS:,} years")
    numbers = {name: _numbers(cells, path.name) for name, cells in table.items()}
    return pd.DataFrame(numbers, table.index).dropna(axis=1, how="all").reindex(range(first, last + 1))


def _numbers(cells: pd.Series, file: str) -> pd.Series:
    """A column with no digit at the start of any cell holds names or notes, and comes back empty."""
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    wrong = cells[cells.notna() & ~np.isfinite(values)]
    if wrong.size and cells.dropna().astype(str).str.match(r"[-+.,]?\d").any():
        raise InputError(f"{file}: {cells.name} in {wrong.index[0]} is '{wrong.iloc[0]}', which is not a number")
    return values


def words(name: str) -> list[str]:
    """The words of a column's name, in lower case and without accents or brackets."""
    return name_key(name.translate(str.maketrans("()[]/", "     "))).strip("_").split("_")


def unbroken_catch(catch: pd.Series, file: str) -> pd.Series:
    """From the first catch to the last."""
    if catch.count() < 3:
        raise InputError(f"{file}: the fit needs {catch.name} in 3 years or more, and has {catch.count()}")
    catch = catch.loc[catch.first_valid_index() : catch.last_valid_index()]
    if catch.isna().any():
        gap = spans(catch.index[catch.isna()])
        raise InputError(f"{file}: {catch.name} is missing in {gap}: give an estimate, or 0 if nothing was caught")
    refuse_negative(catch, file)
    if not catch.any():
        raise InputError(f"{file}: {catch.name} is 0 in every year, so nothing sets the scale of the biomass")
    return catch


def refuse_negative(catch: pd.Series, file: str) -> None:
    if (catch < 0).any():
        raise InputError(f"{file}: {catch.name} is negative in {spans(catch.index[catch < 0])}")


def align_indices(indices: pd.DataFrame, years: pd.Index, file: str) -> tuple[pd.DataFrame, list[str]]:
    """The indices in the years that have a biomass, and a sentence on each one that loses values."""
    notes = []
    for name, index in indices.items():
        if (wrong := index[index.index.isin(years) & (index <= 0)]).size:
            raise InputError(f"{file}: {name} is zero or negative in {spans(wrong.index)}: leave such cells empty")
        if (outside := index.dropna().index.difference(years)).size:
            notes.append(f"{name} is not used in {spans(outside)}: add the catches that link it to the other years.")
    return indices.reindex(years), notes


def spans(years: Iterable[int]) -> str:
    """Years as `1990, 1993–1995`."""
    ordered = np.unique(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
