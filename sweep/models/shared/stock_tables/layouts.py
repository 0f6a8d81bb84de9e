"""From a table with several stocks, or a row for each series and year, to a row a year and a column a series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sweep.errors import InputError, suggest
from sweep.formats.tables.cells import as_label
from sweep.formats.tables.reader import name_key
from sweep.formats.tables.summary_rows import is_total_name
from sweep.models.shared.stock_tables import names
from sweep.models.shared.stock_tables.names import Kind, kind_of, says
from sweep.models.shared.stock_tables.timing import placed_by_time
from sweep.models.shared.stock_tables.years import UNDATED, Caution, Yearly, spans

MOST_YEARS = 1000
_SERIES_PROPER = (names.SERIES | {"id"}) - {"type", "kind", "tipo"}  # which may be "final" and "provisional"


def of_one_stock(yearly: Yearly, stock: str, required: bool) -> Yearly:
    """Keeps the rows of the stock, in a table that holds several.

    `required` means that the table must name the stock, which one that only goes with another need not.
    """
    table, file = yearly.table, yearly.file
    labels = {name: cells.map(as_label, na_action="ignore") for name, cells in _labels(table).items()}
    stocks = [name for name in labels if says(name, names.STOCK)]
    if not stock:
        for name in stocks:
            if labels[name].nunique() > 1 and table.index.has_duplicates:
                raise InputError(f"{file} holds several stocks: set stock to one of {_some(labels[name])}")
        mixed = [f"{_some(labels[name])} are read as one stock." for name in stocks if labels[name].nunique() > 1]
        return replace(
            yearly, cautions=[*yearly.cautions, *(Caution("several stocks", sentence) for sentence in mixed)]
        )
    for name in [*stocks, *labels]:
        chosen = labels[name].fillna("").map(name_key) == name_key(stock)
        if chosen.any():
            reading = yearly.reading | {name: f"only the rows of {stock} are used"}
            return replace(yearly, table=table[chosen].drop(columns=name), reading=reading)
    if required or stocks:
        known = labels[[*stocks, *labels][0]].dropna().unique() if labels else ()
        raise InputError(f"{file} has no rows of stock {stock!r}: {suggest(stock, known)}")
    return yearly


def by_year(yearly: Yearly) -> Yearly:
    """Returns the columns that hold numbers, with a row for every year from the first to the last."""
    file, years = yearly.file, yearly.table.index
    if years[years != UNDATED].has_duplicates or _names_series(yearly.table):
        if UNDATED in years:
            raise InputError(f"{file}: a row has no year")
        yearly = _widened(yearly)
    numbers, unused = _columns_of_numbers(yearly.table, file)
    yearly = placed_by_time(replace(yearly, table=numbers, reading=yearly.reading | unused))
    return replace(yearly, table=with_every_year(yearly.table, file))


def with_every_year(table: pd.DataFrame, file: str) -> pd.DataFrame:
    """Adds an empty row for each year that is missing between the first and the last."""
    if table.index.empty:
        raise InputError(f"{file} has no row with a year")
    first, last = table.index.min(), table.index.max()
    if last - first >= MOST_YEARS:
        raise InputError(f"{file} runs from {first} to {last}: the limit is {MOST_YEARS:,} years")
    return table.reindex(range(first, last + 1))


def _columns_of_numbers(table: pd.DataFrame, file: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """Returns the columns that hold numbers, and why each of the others is not used."""
    columns, unused = {}, {}
    for name, cells in table.items():
        values = _numbers(cells, file)
        if values.notna().any():
            columns[name] = values.to_numpy()
        else:
            unused[name] = "not used: holds no numbers" if cells.notna().any() else "not used: empty"
    return pd.DataFrame(columns, table.index), unused


def summed(catches: pd.DataFrame) -> tuple[pd.Series, list[Caution]]:
    """Adds up the catches by year, and warns of empty cells. A negative catch is kept, so that it can be refused."""
    total = catches.sum(axis=1, min_count=1).mask((catches < 0).any(axis=1), catches.min(axis=1))
    gaps = {name: total.index[column.isna() & total.notna()] for name, column in catches.items()}
    empty = "; ".join(f"{name} in {spans(years)}" for name, years in gaps.items() if years.size)
    return total, [Caution("", f"In the summed catch, an empty cell counts as 0: {empty}.")] if empty else []


def _labels(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the columns of text, and those of codes under a name such as fleet."""

    def is_label(name: str, cells: pd.Series) -> bool:
        is_text = cells.dropna().map(lambda cell: isinstance(cell, str))
        coded = set(names.parts(name)) - {"id", "code"} <= names.FLEET | names.STOCK | {"series"}
        return cells.notna().any() and (is_text.mean() > 0.5 or (coded and says(name, names.SERIES | names.STOCK)))

    return table[[name for name, cells in table.items() if is_label(name, cells)]]


def _names_series(table: pd.DataFrame) -> bool:
    """Tells whether a column names the series of each row, even if no year repeats.

    Two indices that never overlap repeat no year, but each has its column catchability.
    """
    labels = _labels(table)
    return any(set(names.parts(name)) <= _SERIES_PROPER and column.nunique() > 1 for name, column in labels.items())


def _keys(yearly: Yearly) -> list[str]:
    """Returns the columns that tell the rows of one year apart."""
    table = yearly.table
    varied = [name for name, cells in _labels(table).items() if cells.nunique(dropna=False) > 1]
    named = [name for name in varied if says(name, names.SERIES)]
    repeated = table.index[table.index.duplicated()]
    # A year that was typed twice is no layout, whatever its notes say.
    candidates = [named]
    if repeated.nunique() > 2:
        candidates += [[name] for name in varied]
        candidates.append(varied)
    for keys in filter(None, candidates):
        is_repeat = table.set_index(keys, append=True).index.duplicated()
        if not is_repeat.any():
            return keys
        if keys is named:
            repeated = table.index[is_repeat]
    raise InputError(f"{yearly.file} repeats {spans(repeated)}: keep one row a year, or one for each series and year")


def _series_of_rows(keys: pd.DataFrame) -> list[str]:
    """Names each row's series from its keys. Of several spellings of one name, the first is kept."""
    spellings: dict[str, str] = {}
    labels = []
    for _, row in keys.iterrows():
        words = [cell if isinstance(cell, str) else f"{key} {as_label(cell)}" for key, cell in row.dropna().items()]
        label = " ".join(words)
        labels.append(spellings.setdefault(name_key(label).strip("_"), label))
    return labels


def _widened(yearly: Yearly) -> Yearly:
    """Turns a row for each series and year into a column for each series."""
    file = yearly.file
    keys = _keys(yearly)
    labels = _series_of_rows(yearly.table[keys])
    label_columns = list(_labels(yearly.table))
    values, unused = _columns_of_numbers(yearly.table.drop(columns=label_columns), file)
    unused |= dict.fromkeys(label_columns, "not used: labels that tell no rows apart")
    # A catch may be repeated beside each index of its year.
    shared = [
        name
        for name, column in values.items()
        if kind_of(name) in (Kind.CATCH, Kind.MAYBE_CATCH, Kind.OTHER) and column.groupby(level=0).nunique().max() == 1
    ]
    columns = dict(values[shared].groupby(level=0).first().items())
    measures = [name for name in values if name not in shared and (kind_of(name) is Kind.INDEX or _is_value(name))]
    indices, cautions = set(), list(yearly.cautions)
    for name in values.columns.difference(shared, sort=False):
        series = values[name].set_axis([values.index, labels]).unstack()[list(dict.fromkeys(labels))]
        series = series.dropna(axis=1, how="all")
        for label, column in series.items():
            heading = label if measures == [name] else f"{label} {name}".strip()
            columns[heading or name] = column
            if kind_of(name) is Kind.INDEX and kind_of(heading) is not Kind.CATCH:
                indices.add(heading)
        by_fleet = all(says(key, names.FLEET) for key in keys) and not any(map(is_total_name, series))
        if by_fleet and kind_of(name) is Kind.CATCH:
            columns[name], gaps = summed(series)
            cautions += gaps
    spread = [name for name in values if name not in columns]
    reading = yearly.reading | unused | dict.fromkeys(keys, "names the series of each row")
    reading |= dict.fromkeys(spread, "the values of those series")
    return Yearly(file, pd.DataFrame(columns), reading, cautions, frozenset(indices))


def _is_value(name: str) -> bool:
    return set(names.parts(name)) <= names.VALUE


def _numbers(cells: pd.Series, file: str) -> pd.Series:
    """Returns a column as floats. A column of names or notes comes back empty."""
    values = pd.to_numeric(cells.mask(cells.map(lambda cell: hasattr(cell, "year"))).astype(object), errors="coerce")
    values = values.astype(float)
    wrong = cells[cells.notna() & ~np.isfinite(values)]
    like_numbers = cells.dropna().astype(str).str.match(r"[-+.,<>~]?\d")
    is_data = kind_of(str(cells.name)) in (Kind.CATCH, Kind.INDEX) and like_numbers.any()
    if wrong.size and (values.notna().any() or is_data):
        row = "a row without a year" if wrong.index[0] == UNDATED else wrong.index[0]
        raise InputError(f"{file}: {cells.name} in {row} is '{wrong.iloc[0]}', which is not a number")
    return values


def _some(cells: pd.Series) -> str:
    labels = list(cells.dropna().unique())
    return ", ".join(labels if len(labels) <= 20 else [*labels[:20], "…"])
