"""One stock's catches, indices and depletion estimate, aligned by year."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from sweep.errors import InputError
from sweep.models.shared.stock_tables.index_errors import Scale
from sweep.models.shared.stock_tables.outliers import outliers
from sweep.models.shared.stock_tables.selection import select
from sweep.models.shared.stock_tables.series import align_indices, unbroken_catch
from sweep.models.shared.stock_tables.timing import IndexTime
from sweep.models.shared.stock_tables.years import Caution

_EARLY_IN_THE_YEAR = 0.25


@dataclass(frozen=True)
class Stock:
    """The data of one fit.

    `indices` has a row for the start of each year of `landings`, and for the year after the last.
    """

    landings: pd.Series
    indices: pd.DataFrame
    d: float | None = None
    d_position: int = -1
    notes: list[str] = field(default_factory=list)
    index_names: list[str] = field(default_factory=list)  # before a peel or first_year emptied any
    errors: pd.DataFrame | None = None  # standard errors of the log indices, where there are any
    history: pd.Series | None = None  # every catch in the data, before a peel or first_year
    reading: dict[str, str] = field(default_factory=dict)  # what each column was taken for
    cautions: list[Caution] = field(default_factory=list)
    times: pd.DataFrame | None = None  # the share of the year that had passed at each index value, if any is above 0


def read_stock(
    data: Path,
    catch_column: str | tuple[str, ...] = "",
    indices: tuple[str, ...] | None = None,
    index_lag: int = 0,
    first_year: int | None = None,
    peel: int = 0,
    d: float | None = None,
    d_year: int | None = None,
    stock: str = "",
    sheets: tuple[str, ...] = (),
    index_data: Path | None = None,
    se_data: Path | None = None,
    index_se: bool | tuple[str, ...] | None = None,
    se_scale: Scale | None = None,
    priors: str = "thesis",
    index_time: IndexTime = None,
) -> Stock:
    """Reads a stock's tables and aligns them by year. The arguments are those of `schaefer`."""
    errors_by_default = priors == "generic"
    selection = select(
        data,
        catch_column,
        indices,
        stock,
        sheets,
        index_data,
        se_data,
        index_se,
        errors_by_default,
        index_time,
        index_lag,
    )
    file, names = selection.file, list(selection.indices)
    landings = unbroken_catch(selection.catch.loc[first_year:], file)
    start, end = landings.index[0], landings.index[-1] + 1
    observed, notes = align_indices(selection.indices.loc[first_year:], pd.RangeIndex(start, end + 1) - index_lag, file)
    outlying = outliers(landings, file, is_catch=True)
    outlying += [caution for _, index in observed.items() for caution in outliers(index, file)]
    errors, reading, cautions = selection.errors_of(observed, se_scale)
    observed = observed.set_axis(observed.index + index_lag)
    d_year = _year_of_depletion(d, d_year, start, end, data.name)
    if peel > len(landings) - 3:
        raise InputError(f"peel = {peel} leaves fewer than 3 of the {len(landings)} years of catch in {data.name}")

    observed = _peeled(observed, peel, index_lag)
    times = pd.DataFrame(selection.times, dtype=float).reindex_like(observed).where(observed.notna()).fillna(0)
    notes += _settle_last_year(observed, times)
    observed = observed.dropna(axis=1, how="all")
    times = times[observed.columns]
    if d is not None and d_year > end - peel:
        d = None
        notes.append(f"The peel removes the depletion estimate of {d_year}.")
    if errors is not None:
        errors = errors.set_axis(errors.index + index_lag).reindex_like(observed)
    reading |= {
        name: f"not used: {reading[name]}, with no value in the years fitted" for name in names if name not in observed
    }
    return Stock(
        landings=landings.loc[: end - 1 - peel],
        indices=observed,
        d=d,
        d_position=d_year - start,
        notes=notes,
        index_names=names,
        errors=errors,
        history=selection.catch.dropna(),
        reading=reading,
        cautions=[*selection.cautions, *outlying, *cautions],
        times=times if times.to_numpy().any() else None,
    )


def _year_of_depletion(d: float | None, d_year: int | None, start: int, end: int, file: str) -> int:
    """Checks the year of the depletion estimate, which by default is the last that has a biomass."""
    if d_year is None:
        return end
    if d is None:
        raise InputError("d_year is given without d, the depletion estimate of that year")
    if not start <= d_year <= end:
        raise InputError(f"d_year = {d_year}: {file} gives a biomass from {start} to {end}")
    return d_year


def _peeled(observed: pd.DataFrame, peel: int, index_lag: int) -> pd.DataFrame:
    """Returns the indices as they stood `peel` years ago: an index that leads the catch by a year still does."""
    end = observed.index[-1]
    peeled = observed.loc[: end - peel].copy()
    for name in observed:
        leads_the_catch = index_lag or pd.notna(observed.at[end, name])
        if not leads_the_catch:
            peeled.loc[end - peel, name] = float("nan")
    return peeled


def _settle_last_year(observed: pd.DataFrame, times: pd.DataFrame) -> list[str]:
    """Drops or moves the values of the year after the last catch, of which only the first biomass is known.

    Changes both tables, and returns sentences that say how.
    """
    year = observed.index[-1]
    notes = []
    for name, time in times.loc[year].items():
        if time > _EARLY_IN_THE_YEAR:
            observed.loc[year, name] = float("nan")
            notes.append(f"{name} is not used in {year}: add that year's catch, on which the biomass by then depends.")
        elif time > 0:
            notes.append(f"{name} is taken to measure the start of {year}, since that year has no catch.")
    times.loc[year] = 0.0
    return notes
