"""Tables with a row a year, as both biomass models read them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.reader import name_key
from sweep.introspection.declaration import Quantity
from sweep.models.shared.stock_tables.layouts import MOST_YEARS as MOST_YEARS
from sweep.models.shared.stock_tables.sources import read_file
from sweep.models.shared.stock_tables.years import spans

FirstYear = Annotated[int | None, Quantity("leave out the rows before this year", "year")]
Peel = Annotated[int, Quantity("last years to leave out, for a retrospective analysis", "year", ge=0)]
IndexLag = Annotated[
    int, Quantity("0 if an index measures the biomass at the start of its year, 1 if at its end", "year", ge=0, le=1)
]


def read_years(path: Path, columns: Iterable[str]) -> pd.DataFrame:
    """Reads the columns that hold numbers, with a row for every year from the first to the last."""
    return read_file(path, columns).table


def words(name: str) -> list[str]:
    """Returns the words of a column's name, in lower case and without accents or brackets."""
    return name_key(name.translate(str.maketrans("()[]/", "     "))).strip("_").split("_")


def unbroken_catch(catch: pd.Series, file: str) -> pd.Series:
    """Returns the catches from the first to the last, and refuses a series that a fit cannot use."""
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
    """Refuses a negative catch, and names its years."""
    if (catch < 0).any():
        raise InputError(f"{file}: {catch.name} is negative in {spans(catch.index[catch < 0])}")


def align_indices(indices: pd.DataFrame, years: pd.Index, file: str) -> tuple[pd.DataFrame, list[str]]:
    """Returns the indices in the years that have a biomass, and a sentence on each one that loses values."""
    notes = []
    for name, index in indices.items():
        wrong = index[index.index.isin(years) & (index <= 0)]
        if wrong.size:
            raise InputError(f"{file}: {name} is zero or negative in {spans(wrong.index)}: leave such cells empty")
        outside = index.dropna().index.difference(years)
        if outside.size:
            notes.append(f"{name} is not used in {spans(outside)}: add the catches that link it to the other years.")
    return indices.reindex(years), notes
