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
    """`indices` has a row for the start of each year of `landings`, and for the year after the last."""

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
    errors_by_default = priors == "generic"
    chosen = select(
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
    file, names = chosen.file, list(chosen.indices)
    landings = unbroken_catch(chosen.catch.loc[first_year:], file)
    start, end = landings.index[0], landings.index[-1] + 1
    observed, notes = align_indices(chosen.indices.loc[first_year:], pd.RangeIndex(start, end + 1) - index_lag, file)
    outlying = outliers(landings, file, is_catch=True)
    outlying += [caution for _, index in observed.items() for caution in outliers(index, file)]
    errors, reading, cautions = chosen.errors_of(observed, se_scale)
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
    observed = observed.loc[: end - peel].copy()
    times = pd.DataFrame(chosen.times, dtype=float).reindex_like(observed).where(observed.notna()).fillna(0)
    notes += _settle_last_year(observed, times)
    observed = observed.dropna(axis=1, how="all")
    times = times[observed.columns]
    if d is not None and d_year > end - peel:
        d, notes = None, [*notes, f"The peel removes the depletion estimate of {d_year}."]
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
        history=chosen.catch.dropna(),
        reading=reading,
        cautions=[*chosen.cautions, *outlying, *cautions],
        times=times if times.to_numpy().any() else None,
    )


def _settle_last_year(observed: pd.DataFrame, times: pd.DataFrame) -> list[str]:
    """In the year after the last catch, only the biomass at the start is known. Changes both tables, and says how."""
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
