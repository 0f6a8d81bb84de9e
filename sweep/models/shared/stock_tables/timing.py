"""Columns that give a series its own times, as SPiCT's `timeI` does: 1991.875 is mid-November 1991."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sweep.errors import InputError, suggest
from sweep.models.shared.stock_tables import names
from sweep.models.shared.stock_tables.index_errors import owner_of
from sweep.models.shared.stock_tables.names import Kind, kind_of, says
from sweep.models.shared.stock_tables.years import UNDATED, Caution, Yearly, spans

IndexTime = float | str | tuple[float | str, ...] | None

_DESCRIBING = (Kind.ERROR, Kind.SPREAD)


def placed_by_time(yearly: Yearly) -> Yearly:
    """Puts each series that has its own times in the rows of their years. No year may repeat in the table."""
    table, file = yearly.table, yearly.file
    time_columns = [name for name in table if holds_times(table[name])]
    columns = dict(table.items())
    times: dict[str, str] = {}
    for time_column in time_columns:
        moments = table[time_column]
        series = [name for name in _series_timed_by(time_column, time_columns, table) if name not in times]
        is_in_place = _years_off(moments) == 0
        if not series and _years_off(moments) > 1:
            raise InputError(
                f"{file}: {time_column!r} holds other years than its rows: put each value in its own year's row, "
                "or name the column after its series, as in time_survey"
            )
        if not series or (is_in_place and (moments.dropna() % 1 == 0).all()):
            continue
        times |= dict.fromkeys(series, time_column)
        if not is_in_place:
            for name in [time_column, *series, *_describing(series, table)]:
                columns[name] = _moved(table[name], moments, file)
    for name, values in columns.items():
        if values[values.index == UNDATED].notna().any():
            raise InputError(f"{file}: {name} has a value in a row without a year")
    placed = pd.DataFrame({name: values[values.index != UNDATED] for name, values in columns.items()})
    if placed.columns.empty:
        placed = table[table.index != UNDATED]
    return replace(yearly, table=placed, times=times)


def holds_times(column: pd.Series) -> bool:
    """Tells whether a column is named as years or times, and holds several plausible ones."""
    values = column.dropna()
    return names.is_time(str(column.name)) and values.nunique() > 2 and bool(values.between(1500, 2500).all())


def _years_off(moments: pd.Series) -> float:
    """Returns the largest distance between the year of a time and the year of its row."""
    known = moments.dropna()
    return float(np.abs(np.floor(known.to_numpy()) - known.index.to_numpy()).max())


def _series_timed_by(time_column: str, time_columns: list[str], table: pd.DataFrame) -> list[str]:
    """Returns the series that a column of times is named after. A bare `time` goes with its neighbours."""
    moments = table[time_column].dropna()
    years_off = _years_off(moments)
    if years_off > 1 and not (moments.is_monotonic_increasing or moments.is_monotonic_decreasing):
        return []
    series = [name for name in table if name not in time_columns and kind_of(name) not in (*_DESCRIBING, Kind.OTHER)]
    subject = names.series_words(re.sub(r"^([^\W\d_]+)\.+\d+$", r"\1", time_column))  # R reads a second Year as Year.1
    if subject:
        same = [name for name in series if names.series_words(name) == subject]
        alike = same or [name for name in series if names.series_words(name) > subject]
        if len(alike) == 1:
            return alike
        if not all(word == "index" or word.isdigit() for word in subject):
            return alike
    elif years_off <= 1 and (moments % 1 == 0).all():
        return []  # a second way to number the rows
    series = [name for name in series if kind_of(name) not in (Kind.CATCH, Kind.MAYBE_CATCH)]
    order = list(table)
    if order[-1] in time_columns:  # then times follow their series
        order.reverse()
    neighbours = []
    for name in order[order.index(time_column) + 1 :]:
        if name in time_columns:
            break
        if name in series:
            neighbours.append(name)
    return neighbours


def _describing(series: list[str], table: pd.DataFrame) -> list[str]:
    """Returns the columns of errors and limits of these series."""
    order = list(table)
    described = [name for name in order if kind_of(name) not in _DESCRIBING and not names.is_time(name)]
    return [
        name
        for name in order
        if kind_of(name) in _DESCRIBING
        and (
            owner_of(name, described, order) in series
            or any(names.series_words(name) > names.series_words(other) for other in series)
        )
    ]


def _moved(values: pd.Series, moments: pd.Series, file: str) -> pd.Series:
    """Returns the values under the years of their times."""
    is_given = values.notna().to_numpy()
    years = np.floor(moments.to_numpy()[is_given])
    if np.isnan(years).any():
        raise InputError(f"{file}: {values.name} has a value without a time under {moments.name!r}: fill it in")
    moved = values[is_given].set_axis(years.astype(int))
    if moved.index.has_duplicates:
        raise InputError(
            f"{file}: {moments.name!r} has several times in {spans(moved.index[moved.index.duplicated()])}: "
            "the model takes one value a year, so give each season a column of its own"
        )
    return moved


def stated_times(index_time: IndexTime, indices: tuple[str, ...]) -> dict[str, float | str]:
    """Returns the share of the year, or the column of times, that `index_time` gives each index."""
    if index_time is None:
        return {}
    stated = list(index_time) if isinstance(index_time, tuple | list) else [index_time]
    if len(stated) == 1:
        stated *= len(indices)
    if len(stated) != len(indices):
        raise InputError(f"index_time lists {len(stated)} times: give one, or one for each of {names.listed(indices)}")
    return dict(zip(indices, stated, strict=True))


def shares_of_year(yearly: Yearly, index: str, time: float | str) -> tuple[pd.Series, list[Caution]]:
    """Returns how much of its year had passed at each value of an index, with any cautions.

    `time` is that share, or names a column of times.
    """
    table, file = yearly.table, yearly.file
    years = table[index].dropna().index
    if not isinstance(time, str):
        if not 0 <= time <= 1:
            raise InputError(f"index_time = {time}: give a share of the year from 0 to 1, such as 0.5 for 1 July")
        return pd.Series(float(time), years), []
    if time not in table:
        raise InputError(f"index_time: {file} has no numbers under {time!r}: {suggest(time, table)}")
    written = table[time].reindex(years)
    if written.isna().all():
        raise InputError(f"{file}: {time} has no value in any year of {index}")
    if says(time, names.MONTH):
        shares = (written - 0.5) / 12
    else:
        shares = written.where(written <= 1, written - years.to_numpy())
    wrong = written[(shares < 0) | (shares > 1)]
    if wrong.size:
        year = wrong.index[0]
        raise InputError(f"{file}: {time} in {year} is {wrong.iloc[0]:g}: write a time such as {year}.5, or 0.5")
    if shares.notna().all():
        return shares, []
    sentence = f"{index} has no time in {spans(years[shares.isna()])}, and takes the median of its others."
    return shares.fillna(shares.median()), [Caution("", sentence)]
