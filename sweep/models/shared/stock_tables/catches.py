"""Which columns are the catch. Several are added up only on evidence that they are its parts."""

from itertools import permutations, product

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.models.shared.stock_tables import names
from sweep.models.shared.stock_tables.names import Kind, kind_of, listed, says
from sweep.models.shared.stock_tables.years import Caution, Yearly

_MOST_FLEETS = 12
_NAMED_AS_CATCH = (Kind.CATCH, Kind.MAYBE_CATCH)
_NAMED_AS_NOTHING = (Kind.UNKNOWN, Kind.UNCLEAR, Kind.NOMINAL)


def catch_columns(yearly: Yearly) -> tuple[tuple[str, ...], list[Caution]]:
    """Returns the column of the catch, or those to add up, with any cautions. Asks the user if it is not clear."""
    table = yearly.table
    if "catch" in table:
        return ("catch",), []
    series = list(yearly.catch_table)
    if not series or (_of_kind(Kind.CATCH, list(table)) and not _of_kind(Kind.CATCH, series)):
        series = [name for name in table if name not in yearly.indices and name not in yearly.times.values()]
    as_written = [name for name in series if name not in yearly.renamed.values()]
    strong, weak = (_of_kind(kind, as_written) for kind in _NAMED_AS_CATCH)
    wholes = [name for name in strong + weak if _holds_all(name, strong, table)]
    if len(wholes) == 1:
        return (wholes[0],), []
    candidates = strong or weak
    if yearly.catch_table and set(series) == set(yearly.catch_table):
        return _of_a_table_of_catches(yearly, candidates)
    if yearly.indices and not candidates and len(series) == 1 and kind_of(series[0]) is Kind.UNKNOWN:
        candidates = series  # all the rest are indices
    if len(candidates) == 1:
        return (candidates[0],), []
    raise _which_is_the_catch(yearly, candidates or series, might_be_indices=not candidates)


def _of_a_table_of_catches(yearly: Yearly, named: list[str]) -> tuple[tuple[str, ...], list[Caution]]:
    """As JABBA has it: the indices are in another table, and this one has a series for each fleet."""
    table = yearly.table
    series = [name for name in yearly.catch_table if not (name == "X" or names.is_time(name))]
    # HI_LL reads as an upper limit, but may be Hawaii's fleet: neither a sum with it nor one without it is safe.
    doubtful = [
        name
        for name in series
        if kind_of(name) not in (*_NAMED_AS_CATCH, *_NAMED_AS_NOTHING) and name not in yearly.renamed.values()
    ]
    if len(series) == 1 and not doubtful:
        return (series[0],), []
    written = [yearly.written_name(name) for name in series]
    wholes = [name for name in series if parts_of(table[name], table[series].drop(columns=name))]
    if _name_distinct_fleets(written) and not any(map(_may_be_whole, written)):
        wholes = []  # a fleet that takes half of the catch also equals the sum of the others
    if len(wholes) == 1 and wholes[0] not in yearly.renamed.values():
        return (wholes[0],), []
    has_indexed_fleet = any(name in yearly.renamed.values() for name in series)
    are_fleets = (has_indexed_fleet or _name_distinct_fleets(written)) and not any(map(_may_be_whole, written))
    if (are_fleets or _never_overlap(table[series])) and not (wholes or doubtful):
        sentence = f"{', '.join(written)} are taken for fleets, and added up. To confirm or choose, set catch_column."
        return tuple(series), [Caution("", sentence)]
    is_lettered = all(len(name) == 1 for name in series)  # beside A and B, C does not stand for catch
    if len(named) == 1 and not is_lettered:
        return (named[0],), []
    raise _which_is_the_catch(yearly, series, might_be_indices=series == doubtful)


def _which_is_the_catch(yearly: Yearly, columns: list[str], might_be_indices: bool) -> InputError:
    choices = [yearly.written_name(name) for name in columns]
    message = f"{yearly.file}: which column is the catch? Set catch_column to one of {', '.join(choices) or 'them'}"
    may_overlap = any(map(_may_be_whole, choices))
    are_parts = not may_overlap and _name_distinct_fleets(choices)
    if are_parts or (not might_be_indices and _never_overlap(yearly.table[columns])):
        message += f", or add them up with catch_column={listed(choices)}"
    elif len(choices) > 1 and not may_overlap and (yearly.catch_table or not might_be_indices):
        message += ". Separate fleets, but never two estimates of one catch, may be listed together in brackets"
    elif might_be_indices and yearly.catch_table:
        message += ". The catches go in data, and the indices in index_data"
    elif might_be_indices:
        message += ". If this file has only indices, give it as index_data and the catches as data"
    return InputError(message)


def _of_kind(kind: Kind, columns: list[str]) -> list[str]:
    return [name for name in columns if kind_of(name) is kind]


def _may_be_whole(name: str) -> bool:
    """Tells whether the name is that of a total, or of one among several estimates."""
    return says(name, names.ALTERNATIVES | names.TOTAL)


def _never_overlap(catches: pd.DataFrame) -> bool:
    """Series that share no year cannot count a fish twice."""
    return catches.shape[1] > 1 and bool(((catches > 0).sum(axis=1) <= 1).all())


def _name_distinct_fleets(columns: list[str]) -> bool:
    """Whether each names a gear or a region, and no two the same: trawl_logbook and trawl_auction may be one catch."""
    fleets = [frozenset(names.parts(name)) & names.FLEET_NAMES for name in columns]
    if len(fleets) < 2 or not all(fleets):
        return False
    return not any(first <= second for first, second in permutations(fleets, 2))


def _holds_all(name: str, catches: list[str], table: pd.DataFrame) -> bool:
    """Tells whether a column is the whole of which the other catches are parts."""
    whole = table[name]
    others = [other for other in catches if other != name]
    if any(((table[other] > 1.01 * whole) | ((table[other] > 0) & whole.isna())).any() for other in others):
        return False
    if kind_of(name) is Kind.CATCH and others:
        over_landings = not says(name, names.LANDINGS) and all(says(other, names.LANDINGS) for other in others)
        if says(name, names.TOTAL) or (over_landings and set(names.parts(name)) <= names.CATCH | names.UNITS):
            return True
    return bool(parts_of(whole, table.drop(columns=name)))


def parts_of(catch: pd.Series, others: pd.DataFrame) -> list[str]:
    """Returns two or more columns that add up to the catch, within rounding, if there are any."""
    years = catch.index[catch > 0]
    shares = others.loc[years].fillna(0).div(catch[years], axis=0)
    shares = shares[[name for name in shares if 0.01 < shares[name].max() < 1.02 and kind_of(name) is not Kind.INDEX]]
    count = shares.shape[1]
    if len(years) < 3 or count < 2:
        return []
    choices = np.array(list(product((0, 1), repeat=count)) if count <= _MOST_FLEETS else [[1] * count])
    choices = choices[choices.sum(axis=1) > 1]
    misses = np.quantile(np.abs(shares.to_numpy() @ choices.T - 1), 0.8, axis=0)
    return list(shares.columns[choices[misses.argmin()] == 1]) if misses.min() < 0.02 else []
