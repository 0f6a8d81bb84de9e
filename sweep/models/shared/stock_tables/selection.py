"""The columns that a fit uses, and an account of every column."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from sweep.errors import InputError, suggest
from sweep.models.shared.stock_tables import index_errors, names, roles, timing
from sweep.models.shared.stock_tables.catches import catch_columns
from sweep.models.shared.stock_tables.index_errors import SCALES, Scale
from sweep.models.shared.stock_tables.layouts import summed
from sweep.models.shared.stock_tables.names import Kind, kind_of, says
from sweep.models.shared.stock_tables.sources import read_file, read_sources
from sweep.models.shared.stock_tables.years import Caution, Yearly, spans

_MAY_BE_FITTED = (Kind.INDEX, Kind.UNCLEAR, Kind.UNKNOWN)
_NEVER_FITTED = (Kind.ERROR, Kind.SPREAD, Kind.OTHER)


@dataclass(frozen=True)
class Selection:
    """The catch and the indices of a fit, where their errors are, and what each column was taken for."""

    file: str
    catch: pd.Series
    indices: pd.DataFrame
    error_source: Yearly
    error_columns: dict[str, str]  # by index
    has_error_table: bool
    reading: dict[str, str]
    cautions: list[Caution]
    times: dict[str, pd.Series]  # by index: the share of the year that had passed at each value, where it is known

    def errors_of(
        self, observed: pd.DataFrame, scale: Scale | None
    ) -> tuple[pd.DataFrame | None, dict[str, str], list[Caution]]:
        """Returns the standard errors of the logarithms of the `observed` indices, the whole reading, and cautions."""
        file = self.error_source.file
        reading = dict(self.reading)
        columns, cautions = {}, []
        for name, column in self.error_columns.items():
            index = observed[name]
            if index.notna().any():
                written = self.error_source.table[column].reindex(index.index)
                column_scale = scale or index_errors.scale_of(written, index, file, self.has_error_table)
                columns[name], gaps = index_errors.on_log_scale(written, index, column_scale, file)
                reading[f"{column} in {file}" if self.has_error_table else column] = SCALES[column_scale].format(name)
                cautions += gaps
        lacking = [name for name in observed if name not in self.error_columns]
        if columns and lacking:
            cautions.append(Caution("", f"No standard errors were found for {', '.join(lacking)}."))
        if scale and not self.error_columns:
            cautions.append(Caution("", "se_scale has no effect without index_se or se_data."))
        return pd.DataFrame(columns, observed.index) if columns else None, reading, cautions


def select(
    data: Path,
    catch_column: str | tuple[str, ...],
    indices: tuple[str, ...] | None,
    stock: str,
    sheets: tuple[str, ...],
    index_data: Path | None,
    se_data: Path | None,
    index_se: bool | tuple[str, ...] | None,
    errors_by_default: bool,
    index_time: timing.IndexTime = None,
    index_lag: int = 0,
) -> Selection:
    """Reads a stock's tables, and picks the columns of the catch, the indices, their errors and their times.

    The arguments are those of `schaefer`. `errors_by_default` uses any columns of errors without `index_se`.
    """
    catches = tuple(filter(None, [catch_column] if isinstance(catch_column, str) else catch_column))
    listed_errors = _listed_errors(index_se)
    known = ["catch", *catches, *(indices or ()), *listed_errors]
    yearly, error_table = read_sources(data, sheets, index_data, known, stock, indices is None or bool(indices))
    if se_data:
        error_table = read_file(se_data, known, stock)
    cautions = list(yearly.cautions)
    if error_table:
        yearly = _with_indices_named_in(error_table, yearly)
        cautions += error_table.cautions
    table, file = yearly.table, yearly.file

    if catches:
        catches = tuple(yearly.renamed.get(name, name) for name in catches)
    else:
        catches, presumed = catch_columns(yearly)
        cautions += presumed
    _check_named_columns(yearly, catches, indices or ())
    catch, gaps = summed(table[list(catches)])
    cautions += gaps

    kinds = roles.other_roles(yearly, catch, catches)
    if indices is None:
        is_settled = errors_by_default or index_se is not None or error_table is not None
        stated = [*listed_errors, *(index_time if isinstance(index_time, tuple | list) else [index_time])]
        free = {name: kind for name, kind in kinds.items() if name not in stated}
        indices, presumed = roles.index_columns(yearly, free, is_settled)
        cautions += presumed
    if len({*catches, *indices}) < len(catches) + len(indices):
        raise InputError(f"indices = {list(indices)}: name each index once, and not the catch")

    errors = _error_columns(yearly, error_table, indices, index_se, errors_by_default)

    reading = _account(yearly, error_table, kinds, catches, indices)
    times, time_cautions = _times(yearly, indices, index_time, index_lag, reading)
    cautions += time_cautions
    cautions += roles.role_cautions(table, catches, indices)
    catch = catch.rename(" + ".join(catches))
    source = error_table or yearly
    return Selection(file, catch, table[list(indices)], source, errors, bool(error_table), reading, cautions, times)


def _check_named_columns(yearly: Yearly, catches: tuple[str, ...], indices: tuple[str, ...]) -> None:
    """Refuses a column that the table lacks, and a catch that is named twice."""
    for name in (*catches, *indices):
        if name not in yearly.table:
            raise InputError(f"{yearly.file} has no numbers under {name!r}: {suggest(name, yearly.table)}")
    if len(set(catches)) < len(catches):
        raise InputError(f"catch_column = {list(catches)}: name each column once")


def _listed_errors(index_se: bool | tuple[str, ...] | None) -> tuple[str, ...]:
    return () if index_se is None or isinstance(index_se, bool) else tuple(index_se)


def _error_columns(
    yearly: Yearly,
    error_table: Yearly | None,
    indices: tuple[str, ...],
    index_se: bool | tuple[str, ...] | None,
    errors_by_default: bool,
) -> dict[str, str]:
    """Returns the column of standard errors of each index whose errors are to be used."""
    if not indices or index_se is False:
        return {}
    listed_errors = _listed_errors(index_se)
    errors: dict[str, str] = {}
    if error_table and not listed_errors:
        errors = index_errors.in_own_table(error_table, yearly.table, indices)
    elif index_se or errors_by_default:
        errors = index_errors.in_columns(error_table or yearly, indices, listed_errors or True)
    if index_se and not errors:
        raise InputError(f"{yearly.file}: no column is named as an index's error, like {indices[0]}_se: list index_se")
    return errors


def _with_indices_named_in(error_table: Yearly, yearly: Yearly) -> Yearly:
    """JABBA's table of errors repeats the names of the indices, which settles a name that says nothing."""
    repeated = [
        name
        for name in yearly.table.columns.intersection(error_table.table.columns)
        if kind_of(name) in (Kind.UNKNOWN, Kind.UNCLEAR, Kind.INDEX)
        and not timing.holds_times(yearly.table[name])
        and not yearly.table[name].dropna().equals(error_table.table[name].dropna())
    ]
    return replace(yearly, indices=yearly.indices | set(repeated))


def _account(
    yearly: Yearly,
    error_table: Yearly | None,
    kinds: dict[str, Kind],
    catches: tuple[str, ...],
    indices: tuple[str, ...],
) -> dict[str, str]:
    """Returns the role of every column. Those of errors and times are filled in when they come to be used."""
    reading = dict(yearly.reading)
    for name, values in yearly.table.items():
        named_as = kind_of(name)
        if name in catches:
            role = f"{'catch' if len(catches) == 1 else 'part of the catch'}, {_extent(values)}"
            is_contradicted = named_as in (Kind.INDEX, *_NEVER_FITTED) and not says(name, names.DISCARDS)
        elif name in indices:
            role = f"index, {_extent(values)}"
            is_contradicted = named_as in (Kind.CATCH, *_NEVER_FITTED)
        else:
            role = f"not used: {_why_unused(kinds.get(name))}"
            is_contradicted = False
        reading[name] = f"{role}, though its name suggests {named_as.value}" if is_contradicted else role
    if error_table:
        unused = dict.fromkeys(error_table.table, "not used as the errors of any index")
        for name, role in (error_table.reading | unused).items():
            is_column = name in unused or error_table.file.partition(", sheet ")[0] not in name
            reading[f"{name} in {error_table.file}" if is_column else name] = role
    return reading


def _why_unused(kind: Kind | None) -> str:
    if kind is None:
        return "years or times"
    if kind is Kind.CATCH:
        return "another catch, or a part of it"
    return "not listed" if kind in _MAY_BE_FITTED else kind.value


def _times(
    yearly: Yearly, indices: tuple[str, ...], index_time: timing.IndexTime, index_lag: int, reading: dict[str, str]
) -> tuple[dict[str, pd.Series], list[Caution]]:
    """Returns the times of the indices within their years, as stated or as in the table. Adds them to `reading`."""
    if index_time is not None and index_lag:
        raise InputError("index_lag and index_time both say when an index is measured: set only one")
    in_table = {name: yearly.times[name] for name in indices if name in yearly.times}
    if in_table and index_lag:
        sentence = (
            f"index_lag=1 puts {', '.join(in_table)} at the end of the year: leave it out to use the table's times."
        )
        return {}, [Caution("", sentence)]
    times, cautions = {}, []
    timed_by: dict[str, list[str]] = {}
    for name, time in (in_table | timing.stated_times(index_time, indices)).items():
        times[name], gaps = timing.shares_of_year(yearly, name, time)
        cautions += gaps
        earliest, latest = (f"{share:.3g}" for share in (times[name].min(), times[name].max()))
        reading[name] += f", at {earliest if earliest == latest else f'{earliest}–{latest}'} of the year"
        if isinstance(time, str):
            timed_by.setdefault(time, []).append(name)
    reading |= {column: f"the time of {', '.join(timed)}" for column, timed in timed_by.items()}
    if indices and index_time is None and not index_lag:
        for name, values in yearly.table.items():
            is_within_year = names.is_time(name) and (values.dropna() % 1 > 0).any()
            if is_within_year and name not in (*yearly.times.values(), *indices) and _may_be_times(values):
                cautions.append(Caution("", f"{name} is not used: if it times the indices, set index_time={name}."))
    return times, cautions


def _may_be_times(column: pd.Series) -> bool:
    return timing.holds_times(column) or bool(column.dropna().between(0, 1).all())


def _extent(column: pd.Series) -> str:
    years = column.dropna().index
    return f"{len(years)} values in {spans(range(years[0], years[-1] + 1))}"
