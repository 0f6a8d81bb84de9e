"""The three tables of a fit, checked and joined."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sweep.errors import InputError, suggest
from sweep.formats.tables.reader import read_table
from sweep.models.gerem.inputs.settings import Settings
from sweep.models.shared.cells import meanings, numbers, place, require_columns
from sweep.models.shared.table_reading import describe_columns

_TYPES = {"relative": "relative 1", "trap": "trap 2", "catch": "catch 3", "absolute": "absolute 4"}
_UNITS = {"kg": "kg", "t": "t tonne tonnes", "eels": "eels nr n number numbers"}
_MOST_STATES = 2000  # years × zones; the work of a draw grows with its square
_AREA_TOLERANCE = 0.05


@dataclass(frozen=True)
class Monitoring:
    """What the model sees.

    values: by year (every year) and series; in kg, or as a share of the series' mean; NaN where missing.
    series: type, zone, catchment, area_km2 (NaN at sea), log_q_low and log_q_high.
    catchments: zone and area_km2.
    """

    values: pd.DataFrame
    series: pd.DataFrame
    catchments: pd.DataFrame
    reference_years: tuple[int, int]
    notes: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()  # for each table, what its columns were taken for

    @property
    def zones(self) -> pd.Index:
        return pd.Index(sorted(set(self.catchments["zone"])))


def read_monitoring(observations: Path, series: Path, catchments: Path, settings: Settings) -> Monitoring:
    """Reads and joins the three tables, and keeps the years and series that the settings ask for."""
    settings.check()
    described, series_reading = _read_series(series, settings)
    basins, catchments_reading = _read_catchments(catchments)
    basins, notes = _locate(described, basins, series.name, catchments.name)
    values, values_reading = read_values(observations, described.index)
    for name in sorted(set(values) - set(described.index)):
        hint = suggest(name, described.index)
        raise InputError(f"{observations.name} has series {name!r}, which {series.name} lacks: {hint}")
    values = values.loc[settings.first_year : settings.last_year].drop(columns=list(settings.omit), errors="ignore")
    if zeros := int((values == 0).sum().sum()):
        notes.append(f"Zeros treated as missing: {zeros}.")
    values = values.where(values > 0).dropna(how="all").dropna(how="all", axis=1)
    if len(values) < 2:
        raise InputError(f"{observations.name} has under two years to fit: check it, first_year, last_year and omit")
    if unused := [name for name in described.index if name not in values and name not in settings.omit]:
        notes.append(f"Series without a value in these years: {', '.join(unused)}.")
    values = values.reindex(_years(values.index, basins["zone"].nunique(), settings, observations.name))
    described = described.loc[values.columns]
    if count := int(described["own_prior"].sum()):
        notes.append(f"Series whose prior of log q is uniform between their own q_min and q_max: {count}.")
    in_kg = described["unit"].map({"kg": 1, "t": 1000, "eels": settings.glass_eel_mass / 1000})
    values = values * in_kg.where(described["type"] != "relative", 1 / values.mean())
    if unscaled := sorted(set(basins["zone"]) - set(described["zone"][described["type"] != "relative"])):
        raise InputError(
            f"zone {unscaled[0]!r} has no trap, catch or absolute series in the years fitted, so its recruitment has "
            f"no scale: add one, or merge the zone with another in {series.name} and {catchments.name}"
        )
    described["area_km2"] = described["catchment"].map(basins["area_km2"])
    reading = (values_reading, series_reading, catchments_reading)
    return Monitoring(values, described, basins, _reference_years(values.index, settings), tuple(notes), reading)


def _years(observed: pd.Index, zones: int, settings: Settings, file: str) -> pd.Index:
    """Returns every year from the first observed to the last, which must be those asked for."""
    first, last = observed[0], observed[-1]
    if (last - first + 1) * zones > _MOST_STATES:
        raise InputError(
            f"{file} runs from {first} to {last} in {zones} zones, and years × zones is limited to {_MOST_STATES}: "
            "check the years, or set first_year and last_year"
        )
    for name, asked, observed_year in (
        ("first_year", settings.first_year, first),
        ("last_year", settings.last_year, last),
    ):
        if asked is not None and asked != observed_year:
            raise InputError(
                f"{name} = {asked}, but {file} has no value to fit in that year: the nearest is {observed_year}"
            )
    return pd.RangeIndex(first, last + 1, name="year")


def _reference_years(years: pd.Index, settings: Settings) -> tuple[int, int]:
    first, last = settings.reference_years or (years[0], years[:20][-1])
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(f"reference_years = {[first, last]}: give two years in order, within {years[0]}–{years[-1]}")
    return first, last


def _read(path: Path, needed: Sequence[str], optional: Sequence[str], text: Sequence[str]) -> pd.DataFrame:
    """Reads a table whose rows are named by its first needed column."""
    table = read_table(path, [*needed, *optional], text=text).reset_index(drop=True)
    require_columns(table, needed, path.name)
    for name in needed:
        if table[name].isna().any():
            raise InputError(f"{place(path.name, name, table[name], table[name].isna())}: fill it in")
    if "catchment" in table:  # pandas writes 291111 as 291111.0 in a column with gaps
        table["catchment"] = table["catchment"].astype(object).replace(r"^(\d+)\.0$", r"\1", regex=True)
    names = table[needed[0]]
    if names.duplicated().any():
        raise InputError(f"{place(path.name, needed[0], names, names.duplicated())} again: give each one row")
    return table


def _read_catchments(path: Path) -> tuple[pd.DataFrame, str]:
    """Returns the table of catchments, and an account of its columns."""
    columns = ["catchment", "zone", "area_km2"]
    table = _read(path, columns, [], ["catchment", "zone"])
    table["area_km2"] = numbers(table, "area_km2", path.name, "above 0", lambda x: x > 0)
    return table[columns].set_index("catchment"), describe_columns(table, path.name, columns)


def _read_series(path: Path, settings: Settings) -> tuple[pd.DataFrame, str]:
    """Returns the table of series, with the prior of each one's log q, and an account of its columns."""
    file = path.name
    needed = ["series", "type", "zone"]
    optional = ["catchment", "unit", "area_km2", "q_min", "q_max"]
    table = _read(path, needed, optional, text=[*needed, "catchment", "unit"])
    switched_off = {} if settings.series_priors else dict.fromkeys(["q_min", "q_max"], "series_priors is false")
    reading = describe_columns(table, file, {*needed, *optional} - set(switched_off), switched_off)
    table = table.reindex(columns=[*needed, *optional])
    for name in ("catchment", "unit"):
        table[name] = table[name].astype(object).where(table[name] != "NA")  # as R writes an empty cell
    table["type"] = meanings(table, "type", _TYPES, file, "relative, trap, catch or absolute")
    table["unit"] = table["unit"].where(table["type"] != "relative").fillna("kg")
    table["unit"] = meanings(table, "unit", _UNITS, file, "kg, t or eels")
    table["area_km2"] = numbers(table, "area_km2", file, "above 0", lambda x: x.isna() | (x > 0))
    limits = pd.DataFrame(np.nan, table.index, ["q_min", "q_max"])
    if settings.series_priors:
        limits = _limits_of_q(table, file)
    for option in ("omit", "as_relative"):
        for name in sorted(set(getattr(settings, option)) - set(table["series"])):
            raise InputError(f"{option}: {file} has no series {name!r}: {suggest(name, table['series'])}")
    table.loc[table["series"].isin(settings.as_relative), "type"] = "relative"
    by_type = dict(
        zip(_TYPES, (settings.log_q_relative, settings.log_q_trap, settings.log_q_catch, (0, 0)), strict=True)
    )
    table["own_prior"] = limits["q_min"].notna() & (table["type"] != "relative")
    has_limits = table[["own_prior"]].to_numpy()
    table[["log_q_low", "log_q_high"]] = np.where(has_limits, np.log(limits), [by_type[kind] for kind in table["type"]])
    return table.set_index("series"), reading


def _limits_of_q(table: pd.DataFrame, file: str) -> pd.DataFrame:
    """Returns the columns q_min and q_max, checked."""

    def is_share(values: pd.Series) -> pd.Series:
        return values.isna() | ((values > 0) & (values <= 1))

    columns = {name: numbers(table, name, file, "above 0 and at most 1", is_share) for name in ("q_min", "q_max")}
    limits = pd.DataFrame(columns)
    usable = (limits["q_min"] <= limits["q_max"]) & table["type"].isin(["trap", "catch"])
    wrong = limits.notna().any(axis=1) & ~usable
    if wrong.any():
        raise InputError(
            f"{place(file, 'series', table['series'], wrong)}: "
            "q_min and q_max go together, in that order, and on trap and catch series only"
        )
    return limits


def _locate(series: pd.DataFrame, basins: pd.DataFrame, file: str, basin_file: str) -> tuple[pd.DataFrame, list[str]]:
    """Returns the catchments, with those that a series joins by + made one, and those that only it lists added."""
    notes = []
    listed = set(basins.index)
    for name, row in series.iterrows():
        at = f"{file}, series {name}"
        catchment, zone, area = row["catchment"], row["zone"], row["area_km2"]
        _check_zone_and_catchment(row, basins, at, basin_file)
        if pd.isna(catchment):
            continue
        parts = [catchment] if catchment in basins.index else sorted({part.strip() for part in catchment.split("+")})
        if not set(parts) <= set(basins.index):
            if set(parts) <= listed:
                raise InputError(f"{at}: {catchment} overlaps another series' catchments: write the same for both")
            if pd.isna(area) or len(parts) > 1:
                raise InputError(f"{at}: {basin_file} has no catchment {catchment!r}: add it there, or correct it")
            basins.loc[catchment] = zone, area
            notes.append(f"Catchment {catchment} of {name} is not in {basin_file}, and was added to zone {zone}.")
        total = _agreed_area(row, basins.loc[parts], at, basin_file)
        if len(parts) > 1:
            if set(parts) & set(series["catchment"]):
                raise InputError(f"{at}: {catchment} overlaps another series' catchments: write the same for both")
            basins = basins.drop(parts)
            basins.loc[catchment] = zone, total
    return basins, notes


def _check_zone_and_catchment(row: pd.Series, basins: pd.DataFrame, at: str, basin_file: str) -> None:
    """Refuses a series whose zone is unknown, or that needs a catchment and names none."""
    zones = basins["zone"].unique()
    if row["zone"] not in zones:
        raise InputError(f"{at}: {basin_file} has no zone {row['zone']!r}: {suggest(row['zone'], zones)}")
    may_be_at_sea = row["type"] == "relative" and pd.isna(row["area_km2"])
    if pd.isna(row["catchment"]) and not may_be_at_sea:
        raise InputError(f"{at}: name its catchment; only a relative series at sea, with no area, has none")


def _agreed_area(row: pd.Series, parts: pd.DataFrame, at: str, basin_file: str) -> float:
    """Returns the summed area of a series' catchments, whose zone and area must agree with the series' row."""
    catchment, zone, area = row["catchment"], row["zone"], row["area_km2"]
    if (parts["zone"] != zone).any():
        raise InputError(f"{at}: its zone is {zone}, but {basin_file} puts {catchment} elsewhere: make them agree")
    total = parts["area_km2"].sum()
    if abs(area - total) > _AREA_TOLERANCE * total + 0.05:
        raise InputError(f"{at}: its area is {area:g}, but {total:g} in {basin_file}: make them agree")
    return total


def read_values(path: Path, known: Iterable[str] = ()) -> tuple[pd.DataFrame, str]:
    """Returns the values by year and series, and an account of the columns.

    The table has either a row for each observation or a column for each series.
    """
    file = path.name
    table = read_table(path, ["series", "year", "value", *known], text=["series"])
    table = table.reset_index(drop=True)
    is_long = "series" in table or ("value" in table and len(table.columns) > 2)
    require_columns(table, ["series", "year", "value"] if is_long else ["year"], file)
    table["year"] = numbers(table, "year", file, "whole", lambda x: x % 1 == 0).astype(int)
    for name in ["value"] if is_long else table.columns.drop("year"):
        table[name] = numbers(table, name, file, "0 or more", lambda x: x.isna() | (x >= 0))
    reading = describe_columns(table, file, ["series", "year", "value"] if is_long else list(table))
    reading += "; a row for each observation" if is_long else "; a column for each series"
    if not is_long:  # by way of another name, as a lone series may be called value
        table = table.melt("year", var_name="series", value_name=" ").rename(columns={" ": "value"})
    table = table[["series", "year", "value"]]
    if table["series"].isna().any():
        raise InputError(f"{place(file, 'series', table['series'], table['series'].isna())}: fill it in")
    for name, year, _ in table[table.duplicated(["series", "year"])].itertuples(index=False):
        raise InputError(f"{file} has {year} twice for series {name}: keep one value")
    return table.pivot(index="year", columns="series", values="value").sort_index(), reading
