"""A stock's files and sheets, joined by year."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sweep.errors import InputError
from sweep.formats.tables.sheets import Sheet, open_sheet
from sweep.models.shared.stock_tables import names
from sweep.models.shared.stock_tables.layouts import MOST_YEARS, by_year, of_one_stock
from sweep.models.shared.stock_tables.names import Kind, kind_of, says
from sweep.models.shared.stock_tables.spict_files import is_spict_file, read_spict_file
from sweep.models.shared.stock_tables.timing import holds_times
from sweep.models.shared.stock_tables.years import Caution, NoYears, Yearly, read_yearly

_CATCHES = {Kind.CATCH, Kind.MAYBE_CATCH}
_NO_INDEX = _CATCHES | {Kind.OTHER}


def read_file(path: Path, columns: Iterable[str], stock: str = "") -> Yearly:
    """Reads one table: of a workbook, its first sheet with years."""
    sheet, yearly = _first_with_years(path, list(columns))
    return _naming_unread(by_year(of_one_stock(yearly, stock, False)), path, sheet.others, sheet.hidden, "")


def read_sources(
    data: Path, sheets: tuple[str, ...], index_data: Path | None, columns: list[str], stock: str, needs_index: bool
) -> tuple[Yearly, Yearly | None]:
    """Returns the catches and indices joined in one table, and the standard errors if a sheet holds them."""
    sheet, first = _read(data, sheets[0], columns) if sheets else _first_with_years(data, columns)
    tables = {sheet.name: by_year(of_one_stock(first, stock, True))}
    for name in sheets[1:]:
        tables[name] = by_year(of_one_stock(_read(data, name, columns)[1], stock, False))
    kinds = set(map(kind_of, tables[sheet.name].table))
    if not sheets and ((needs_index and not index_data and kinds <= _NO_INDEX) or not kinds & _CATCHES):
        tables |= _companions(data, sheet, columns, stock, has_catch=bool(kinds & _CATCHES))
    unread = [name for name in sheet.others if name not in tables]
    errors = next((tables.pop(name) for name in list(tables)[1:] if says(name, names.ERROR)), None)
    holds_indices = {name: len(tables) > 1 and says(name, names.INDEX) for name in tables}
    catch_tables = [table for name, table in tables.items() if not holds_indices[name]]
    index_tables = [_as_indices(table) for name, table in tables.items() if holds_indices[name]]
    if index_data:
        index_tables.append(_as_indices(read_file(index_data, columns, stock)))
    if len(catch_tables) == 1 and index_tables:
        catch_tables = [_as_catches(catch_tables[0], index_tables)]
    joined = _joined([*catch_tables, *index_tables])
    return _naming_unread(joined, data, unread, sheet.hidden, " To join sheets by year, list them in sheets."), errors


def _read(path: Path, name: str, columns: list[str]) -> tuple[Sheet, Yearly]:
    sheet = open_sheet(path, name)
    file = f"{path.name}, sheet {sheet.name!r}" if sheet.others else path.name
    return sheet, read_spict_file(sheet, file) if is_spict_file(sheet) else read_yearly(sheet, file, columns)


def _first_with_years(path: Path, columns: list[str]) -> tuple[Sheet, Yearly]:
    try:
        return _read(path, "", columns)
    except InputError:
        sheet = open_sheet(path)
        if sheet.others and not _has_years(sheet):
            for name in sheet.others:
                if _has_years(open_sheet(path, name)):
                    return _read(path, name, columns)
        raise


def _has_years(sheet: Sheet) -> bool:
    try:
        return len(sheet.rows) > 1 and bool(read_yearly(sheet, "", ()))
    except InputError as error:
        return not isinstance(error, NoYears)


def _companions(
    path: Path, first: Sheet, columns: list[str], stock: str, has_catch: bool
) -> Iterator[tuple[str, Yearly]]:
    """Yields the sheets that plainly hold what the first lacks. One with a second catch may be another stock's."""
    for name in first.others:
        if _has_years(open_sheet(path, name)):
            yearly = by_year(of_one_stock(_read(path, name, columns)[1], stock, False))
            kinds = set(map(kind_of, yearly.table))
            if kinds & _CATCHES:
                if not has_catch:
                    yield name, yearly
                has_catch = True
            elif Kind.INDEX in kinds or yearly.indices or says(name, names.INDEX | names.ERROR):
                yield name, yearly


def _as_indices(yearly: Yearly) -> Yearly:
    """In a table of indices, a name such as JPN_LL is an index's, unless others there are called index or cpue."""
    kinds = {name: kind_of(name) for name in yearly.table if not holds_times(yearly.table[name])}
    if Kind.INDEX in kinds.values():
        return yearly
    return replace(yearly, indices=yearly.indices | {name for name, kind in kinds.items() if kind is Kind.UNKNOWN})


def _as_catches(yearly: Yearly, index_tables: list[Yearly]) -> Yearly:
    """The one table beside those of indices. A fleet's catch there may have the name of the fleet's index."""
    table = yearly.table
    renamed = {}
    for indices in index_tables:
        for name in table.columns.intersection(indices.table.columns):
            may_be_fleet = kind_of(name) not in (Kind.CATCH, Kind.INDEX, Kind.OTHER) and not names.is_time(name)
            if may_be_fleet and not _same_values(table[name], indices.table[name]):
                renamed[name] = f"catch of {name}"
    table = table.rename(columns=renamed)
    repeated = {name for indices in index_tables for name in indices.table}
    series = tuple(name for name in table if name not in repeated and name not in yearly.times.values())
    return replace(yearly, table=table, catch_table=series, renamed=renamed)


def _same_values(first: pd.Series, second: pd.Series) -> bool:
    return first.dropna().equals(second.dropna())


def _joined(parts: list[Yearly]) -> Yearly:
    if len(parts) == 1:
        return parts[0]
    columns: dict[str, pd.Series] = {}
    reading: dict[str, str] = {}
    times: dict[str, str] = {}
    for part in parts:
        reading = part.reading | reading
        times |= part.times
        for name, values in part.table.items():
            if name not in columns:
                columns[name] = values
            elif name in part.times.values():
                qualified = f"{name} of {', '.join(series for series in part.times if part.times[series] == name)}"
                columns[qualified] = values
                times |= {series: qualified for series in part.times if part.times[series] == name}
            elif kind_of(name) is not Kind.OTHER and not _same_values(columns[name], values):
                raise InputError(f"{part.file} has a column {name!r} that differs from an earlier one: rename one")
    table = pd.DataFrame(columns).sort_index()
    file = " and ".join(dict.fromkeys(part.file.partition(", sheet ")[0] for part in parts))
    if table.index.empty:
        raise InputError(f"{file} have no column of numbers besides the years")
    first, last = table.index[[0, -1]]
    if last - first >= MOST_YEARS:
        raise InputError(f"{file}: the years run from {first} to {last}: write them alike in each table")
    reading |= {part.file: f"holds {', '.join(part.table)}" for part in parts}
    return Yearly(
        file,
        table.reindex(range(first, last + 1)),
        reading,
        cautions=[caution for part in parts for caution in part.cautions],
        indices=frozenset(name for part in parts for name in part.indices),
        catch_table=parts[0].catch_table,
        renamed=parts[0].renamed,
        times=times,
    )


def _naming_unread(yearly: Yearly, path: Path, unread: Sequence[str], hidden: Sequence[str], advice: str) -> Yearly:
    reading = yearly.reading | {f"{path.name}, sheet {name!r}": "not used: another sheet was read" for name in unread}
    reading |= {f"{path.name}, sheet {name!r}": "not used: hidden" for name in hidden}
    cautions = list(yearly.cautions)
    if unread:
        sentence = f"Sheets of {path.name} that were not read: {', '.join(map(repr, unread))}.{advice}"
        cautions.append(Caution("unread sheet", sentence))
    return replace(yearly, reading=reading, cautions=cautions)
