"""Life tables from files, the thornback ray's by default."""

from functools import cache
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import xarray as xr

from sweep.errors import InputError
from sweep.formats.tables.reader import name_key, read_table
from sweep.introspection.declaration import Quantity
from sweep.models.shared.table_reading import warn_of_unused_columns
from sweep.popgen.life_table import LifeTable

# Marandel (2018), chapter 5, supplementary table 1.
THORNBACK_RAY = Path(__file__).with_name("thornback-ray.csv")

LifeTableFile = Annotated[
    Path | None, Quantity("table of age, survival and fecundity, optionally by sex; the thornback ray's if not given")
]
MaleShare = Annotated[float, Quantity("share of males among newborns", gt=0, lt=1)]
PoissonFactor = Annotated[float, Quantity("variance over mean of yearly offspring within an age and sex", ge=1)]
Intervals = Annotated[tuple[int, ...], Quantity("times between the two cohorts of a temporal estimate", "year", ge=1)]
ONE_TO_TEN = tuple(range(1, 11))

_RATES = ("survival", "fecundity")
_SEXES = ("female", "male")
_COLUMNS = ("age", "sex", *_RATES, *(f"{rate}_{sex}" for rate in _RATES for sex in _SEXES))
_SEX_NAMES = {"f": "female", "female": "female", "females": "female", "m": "male", "male": "male", "males": "male"}


def load_life_table(path: Path | None = None, male_share: float = 0.5, poisson_factor: float = 1.0) -> LifeTable:
    """Reads and checks the life table in a file, or the thornback ray's if there is no path."""
    survival, fecundity = _ray_rates() if path is None else _read_rates(Path(path))
    table = LifeTable.from_rates(survival, fecundity, male_share, poisson_factor)
    for sex, offspring in zip(_SEXES, (table.survivorship * table.fecundity).sum(axis=1), strict=True):
        if offspring == 0:
            raise InputError(f"{Path(path or THORNBACK_RAY).name}: no {sex} lives to an age with fecundity above 0")
    return table


def along_intervals(intervals: tuple[int, ...]) -> xr.Variable:
    """Checks the intervals, and returns them as the coordinate of outputs that depend on them."""
    if not intervals or len(set(intervals)) < len(intervals):
        raise InputError(f"intervals = {list(intervals)}: give one or more different numbers of years")
    return xr.Variable("interval", list(intervals), {"long_name": "time between cohorts", "units": "year"})


@cache
def _ray_rates() -> tuple[np.ndarray, np.ndarray]:
    return _read_rates(THORNBACK_RAY)


def _read_rates(path: Path) -> tuple[np.ndarray, np.ndarray]:
    table = read_table(path, columns=_COLUMNS, text=["sex"])
    by_sex = [_rates_of(sex, _rows_of(sex, table, path.name), path.name) for sex in _SEXES]
    overruled = [rate for rate in _RATES if all(f"{rate}_{sex}" in table for sex in _SEXES)]
    why_unused = dict.fromkeys(overruled, "each sex has its own")
    warn_of_unused_columns(table, path.name, set(_COLUMNS) - set(overruled), why_unused)
    ages = max(rates.shape[1] for rates in by_sex)
    survival, fecundity = np.stack([np.pad(rates, [(0, 0), (0, ages - rates.shape[1])]) for rates in by_sex], axis=1)
    return survival, fecundity


def _rows_of(sex: str, table: pd.DataFrame, file: str) -> pd.DataFrame:
    if "sex" not in table:
        return table
    named = table["sex"].map(lambda cell: _SEX_NAMES.get(name_key(str(cell))))
    if named.isna().any():
        raise InputError(f"{file}: sex {table['sex'][named.isna()].iloc[0]!r} is unknown: write female or male")
    if sex not in set(named):
        raise InputError(f"{file} has no rows for {sex}s: add them, or remove the column sex")
    return table[named == sex]


def _rates_of(sex: str, rows: pd.DataFrame, file: str) -> np.ndarray:
    """Returns one sex's survival and fecundity, as (rate, age)."""
    names = [f"{rate}_{sex}" if f"{rate}_{sex}" in rows else rate for rate in _RATES]
    age, survival, fecundity = (_numbers(rows, name, file) for name in ("age", *names))
    # Printed tables may open with an empty age 0, and leave the shorter-lived sex's last rows blank.
    oldest = age[~np.isnan(survival) | ~np.isnan(fecundity)].max(initial=0)
    kept = ~((age == 0) & np.isnan(survival) & ~(fecundity > 0)) & ~(age > oldest)
    youngest_first = np.argsort(age[kept])
    age, survival, fecundity = np.stack([age, survival, fecundity])[:, kept][:, youngest_first]
    if len(age) and age[0] == 0:
        raise InputError(f"{file} starts at age 0: remove that row; counts start at age 1, a year after birth")
    if not len(age) or not np.array_equal(age, np.arange(1, len(age) + 1)):
        raise InputError(f"{file}: the ages of {sex}s must be 1, 2, 3, … with one row each")
    if np.isnan(survival[-1]):
        survival[-1] = 0
    limits = (1, np.finfo(float).max)
    for name, values, limit, needed in zip(names, (survival, fecundity), limits, ("0 to 1", "0 or more"), strict=True):
        wrong = np.flatnonzero(~((values >= 0) & (values <= limit)))
        if wrong.size:
            cell = "missing" if np.isnan(values[wrong[0]]) else f"{values[wrong[0]]:g}"
            raise InputError(f"{file}: {name} at age {wrong[0] + 1} is {cell}: it must be {needed}")
    return np.stack([survival, fecundity])


def _numbers(rows: pd.DataFrame, name: str, file: str) -> np.ndarray:
    if name not in rows:
        raise InputError(f"{file} has no column {name!r}: a life table needs age, survival and fecundity")
    for cell in rows[name]:
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise InputError(f"{file}: {cell!r} in column {name!r} is not a number")
    return rows[name].to_numpy(float)
