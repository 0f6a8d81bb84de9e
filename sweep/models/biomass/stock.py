"""One stock's catches, indices and depletion estimate, aligned by year."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from sweep.errors import InputError, suggest
from sweep.formats.tables import name_key
from sweep.models.biomass.series import align_indices, read_years, unbroken_catch, words

_CATCH_WORDS = {"catch", "catches", "landings", "landing", "capture", "captures", "captura", "capturas", "catture"}
_NOT_AN_INDEX = _CATCH_WORDS | {"effort", "discard", "discards", "cv", "se", "sd", "year", "tac", "quota", "lower"}
_NOT_AN_INDEX |= {"upper", "low", "high", "variance", "error", "esfuerzo", "sforzo", "rejets", "id", "month"}


@dataclass(frozen=True)
class Stock:
    """`indices` has a row for the start of each year of `landings`, and for the year after the last."""

    landings: pd.Series
    indices: pd.DataFrame
    d: float | None = None
    d_position: int = -1
    notes: list[str] = field(default_factory=list)
    index_names: list[str] = field(default_factory=list)  # before a peel or first_year emptied any


def read_stock(
    data: Path,
    catch_column: str = "",
    indices: tuple[str, ...] | None = None,
    index_lag: int = 0,
    first_year: int | None = None,
    peel: int = 0,
    d: float | None = None,
    d_year: int | None = None,
) -> Stock:
    table = read_years(data, ["catch", *filter(None, [catch_column]), *(indices or ())])
    catch_column = catch_column or _catch_column(table, data.name)
    names = _index_columns(table.drop(columns=catch_column, errors="ignore"), data.name) if indices is None else indices
    for name in (catch_column, *names):
        if name not in table:
            raise InputError(f"{data.name} has no numbers under {name!r}: {suggest(name, table)}")
    if len({catch_column, *names}) <= len(names):
        raise InputError(f"indices = {list(names)}: name each index once, and not the catch")
    table = table.loc[first_year:]
    landings = unbroken_catch(table[catch_column], data.name)
    start, end = landings.index[0], landings.index[-1] + 1
    observed, notes = align_indices(table[list(names)], pd.RangeIndex(start, end + 1) - index_lag, data.name)
    observed = observed.set_axis(observed.index + index_lag)
    if d is None and d_year is not None:
        raise InputError("d_year is given without d, the depletion estimate of that year")
    d_year = end if d_year is None else d_year
    if not start <= d_year <= end:
        raise InputError(f"d_year = {d_year}: {data.name} gives a biomass from {start} to {end}")
    if peel > len(landings) - 3:
        raise InputError(f"peel = {peel} leaves fewer than 3 of the {len(landings)} years of catch in {data.name}")

    # A peel is the assessment as it stood that many years ago: an index that leads the catch by a year still does.
    for name in names:
        leads = index_lag or pd.notna(observed.at[end, name])
        observed.loc[end - peel + bool(leads) :, name] = float("nan")
    observed = observed.loc[: end - peel].dropna(axis=1, how="all")
    if d is not None and d_year > end - peel:
        d, notes = None, [*notes, f"The peel removes the depletion estimate of {d_year}."]
    return Stock(landings.loc[: end - 1 - peel], observed, d, d_year - start, notes, list(names))


def _catch_column(table: pd.DataFrame, file: str) -> str:
    if "catch" in table:
        return "catch"
    found = [name for name in table if words(name)[0] in _CATCH_WORDS and not {"per", "rate"} & set(words(name))]
    if len(found) != 1:
        raise InputError(f"{file}: which column is the catch? Set catch_column to one of {', '.join(table) or 'them'}")
    return found[0]


def _index_columns(others: pd.DataFrame, file: str) -> tuple[str, ...]:
    for name in others:
        if _NOT_AN_INDEX & set(words(name)) or name_key(name) == "x":  # X: R's row numbers, read and saved again
            raise InputError(f"{file}: {name!r} does not look like an index: list the indices, as in indices=[survey]")
    return tuple(others)
