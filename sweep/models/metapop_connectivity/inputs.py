"""The populations and the dispersal between them, which both models take."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import pandas as pd

from sweep.errors import InputError, suggest
from sweep.formats.tables.reader import name_key, read_table
from sweep.formats.text import read_bytes
from sweep.introspection.declaration import Quantity
from sweep.models.shared.table_reading import warn_of_unused_columns

RAY = Path(__file__).with_name("ray")
CITATION = "Marandel F. et al. (2018), Canadian Journal of Fisheries and Aquatic Sciences, doi:10.1139/cjfas-2017-0291"
MAX_POPULATIONS = 2000
MAX_SIZE = 10**13
_ROUNDING = 1e-6

Populations = Annotated[
    Path | Literal["ray"] | int | tuple[int, ...],
    Quantity("table of name, size and optionally year; a list of sizes; or a number of populations", ge=0),
]
Size = Annotated[int | None, Quantity("one size for every population, in place of their own", "individuals", ge=1)]
SizeScale = Annotated[float, Quantity("factor on every population's size", gt=0)]
Rates = Path | Literal["SC1", "SC2"] | float
Dispersal = Annotated[Rates, Quantity("matrix with sources in rows, or the share that leaves an island", ge=0, le=1)]

Result = TypeVar("Result")


@dataclass(frozen=True)
class Abundances:
    """The size of each population in the listed years. Between those years, sizes change linearly."""

    names: tuple[str, ...]
    years: np.ndarray  # rising from 0
    sizes: np.ndarray  # [year, population]

    def at(self, year: float) -> np.ndarray:
        return np.array([np.interp(year, self.years, sizes) for sizes in self.sizes.T])


def read_once(read: Callable[..., Result], path: str | Path, *arguments: Any) -> Result:
    """Returns `read(path, *arguments)`, cached while the file's content stays, since parsing outlasts a short run."""
    return _remembered(read, Path(path), read_bytes(path), arguments)


@lru_cache(maxsize=16)
def _remembered(read: Callable[..., Any], path: Path, content: bytes, arguments: tuple[Any, ...]) -> Any:
    return read(path, *arguments)


def load_populations(populations: Populations, size: Size = None, size_scale: SizeScale = 1.0) -> Abundances:
    """Returns the populations that a table, a list of sizes or a count gives, after `size` and `size_scale`."""
    if isinstance(populations, str | Path):
        listed = read_once(_read_populations, RAY / "populations.csv" if populations == "ray" else populations)
    elif isinstance(populations, Sequence | np.ndarray):
        listed = Abundances(_numbered(len(populations)), np.zeros(1), np.array([populations], float))
    elif size is None:
        raise InputError(f"populations = {populations} is a number of populations: give their size too, or a list")
    else:
        listed = Abundances(_numbered(populations), np.zeros(1), np.ones((1, populations)))
    if size is not None and len(listed.years) > 1:
        raise InputError(f"size = {size} would replace sizes that change by year: use size_scale")
    sizes = size_scale * (listed.sizes if size is None else np.full_like(listed.sizes, size))
    if sizes.max() > MAX_SIZE:
        raise InputError(f"a population has {sizes.max():.3g} individuals: the limit is {MAX_SIZE:.0e}")
    if not sizes[0].any():
        raise InputError("every population is empty at the start: give one a size above 0")
    return Abundances(listed.names, listed.years, sizes)


def _numbered(count: int) -> tuple[str, ...]:
    _check_count(count)
    return tuple(str(number + 1) for number in range(count))


def _check_count(count: int) -> None:
    if not 1 <= count <= MAX_POPULATIONS:
        raise InputError(f"there are {count:,} populations: give from 1 to {MAX_POPULATIONS:,}")


def _read_populations(path: Path) -> Abundances:
    table = read_table(path, columns=["name", "size", "year"], text=["name"], each_row="a population")
    if "name" not in table and not isinstance(table.index, pd.RangeIndex):
        table["name"] = table.index
    for column in ("name", "size"):
        if column not in table:
            raise InputError(f"{path.name} has no column {column!r}, only {', '.join(table)}: it needs name and size")
    if table["name"].isna().any():
        raise InputError(f"{path.name}: row {table['name'].isna().argmax() + 1} has no name: give it one")
    series = _sizes_by_year(table, path.name)
    _check_count(len(series))
    if path.parent != RAY:
        warn_of_unused_columns(table, path.name, ["name", "size", "year"])
    for name, sizes in series.items():
        if 0 not in sizes:
            raise InputError(f"{path.name}: {name} has no size for year 0: count years from the simulation's start")
    years = np.unique([year for sizes in series.values() for year in sizes])
    filled = [np.interp(years, *np.array(sorted(sizes.items())).T) for sizes in series.values()]
    return Abundances(tuple(series), years, np.column_stack(filled))


def _sizes_by_year(table: pd.DataFrame, file: str) -> dict[str, dict[float, float]]:
    """Returns each population's sizes by year. A table without years gives those of year 0."""
    series: dict[str, dict[float, float]] = {}
    for name, year, size in zip(table["name"], table.get("year", [0] * len(table)), table["size"], strict=True):
        if name_key(name) in ("total", "totale"):
            raise InputError(f"{file}: the row {name!r} would count as a population: remove it")
        year = _amount(year, f"{file}: the year of {name}")
        sizes = series.setdefault(name, {})
        if year in sizes:
            when = f" for year {year:g}" if "year" in table else ""
            raise InputError(f"{file} lists {name} twice{when}: keep one row")
        sizes[year] = _amount(size, f"{file}: the size of {name}")
    return series


def _amount(cell: Any, what: str) -> float:
    if pd.isna(cell):
        raise InputError(f"{what} is missing: write a number, or 0")
    if isinstance(cell, bool) or not isinstance(cell, Real) or not np.isfinite(float(cell)):
        raise InputError(f"{what} is {cell!r}: write a number")
    if cell < 0:
        raise InputError(f"{what} is negative ({cell:g}): it must be 0 or more")
    return float(cell)


def load_dispersal(dispersal: Rates, names: tuple[str, ...]) -> np.ndarray:
    """Returns the share of each source (row) that goes to each population. What a row lacks from 1 dies on the way."""
    if isinstance(dispersal, str | Path):
        return read_once(_read_matrix, RAY / f"{dispersal}.csv" if dispersal in ("SC1", "SC2") else dispersal, names)
    if len(names) == 1:
        return np.ones((1, 1))
    return np.where(np.eye(len(names), dtype=bool), 1 - dispersal, dispersal / (len(names) - 1))


def _read_matrix(path: Path, names: tuple[str, ...]) -> np.ndarray:
    table = read_table(path, columns=names, named_rows=True)
    if not set(table.index) & set(names) and all(re.fullmatch(r"0|1|0?[.,]\d+", label) for label in table.index):
        raise InputError(f"{path.name}: the first column must name the sources, and the header the destinations")
    rows = _positions(list(table.index), names, path, "row")
    columns = _positions(list(table), names, path, "column")
    cells = table.to_numpy(object)[np.ix_(rows, columns)]
    rest_stays = np.flatnonzero(pd.isna(cells.diagonal()))
    cells[rest_stays, rest_stays] = 0
    rates = np.array(
        [
            [_amount(cell, f"{path.name}: the rate from {source} to {to}") for to, cell in zip(names, row, strict=True)]
            for source, row in zip(names, cells, strict=True)
        ]
    )
    rates[rest_stays, rest_stays] = np.maximum(1 - rates[rest_stays].sum(axis=1), 0)
    totals = rates.sum(axis=1)
    if totals.max() > 1 + _ROUNDING:
        raise InputError(f"{path.name}: row {names[totals.argmax()]} sums to {totals.max():.7g}: {_advice(rates)}")
    if not rates.diagonal().any() and totals.min() < 1 - _ROUNDING:
        raise InputError(
            f"{path.name}: the diagonal is all 0, so whoever does not leave would die: "
            "leave it empty for them to stay, or write the share that does"
        )
    return rates / np.where(totals > 1 - _ROUNDING, totals, 1)[:, None]


def _advice(rates: np.ndarray) -> str:
    """Returns advice for a matrix with a row that sums to more than 1, from its likeliest cause."""
    by_row, by_column = np.abs(rates.sum(axis=1) - 1).max(), np.abs(rates.sum(axis=0) - 1).max()
    if by_column < min(by_row, 0.01):
        return "the columns sum to 1, so transpose the matrix to put sources in rows"
    if np.abs(rates.sum(axis=1) - 100).max() < 2:
        return "if these are percentages, divide them by 100"
    if by_row < 0.02:
        return "if that is rounding, leave the diagonal empty and it will hold the rest"
    return "a row holds the shares of one source, which sum to 1 at most"


def _positions(labels: list[str], names: tuple[str, ...], path: Path, kind: str) -> list[int]:
    """Returns where each population stands among the matrix's labels. `kind` is "row" or "column"."""
    by_key = _names_by_key(names)
    positions: dict[str, int] = {}
    for position, label in enumerate(labels):
        name = label if label in names else by_key.get(name_key(label))
        if name is None:
            fix = "it is for the ray's: give your own dispersal" if path.parent == RAY else suggest(label, names)
            raise InputError(f"{path.name}: the {kind} {label!r} is not one of the populations: {fix}")
        if name in positions:
            raise InputError(f"{path.name} has two {kind}s for {name}: keep one")
        positions[name] = position
    if lacking := [name for name in names if name not in positions]:
        raise InputError(f"{path.name} has no {kind} for {', '.join(lacking)}: every population needs one")
    return [positions[name] for name in names]


def _names_by_key(names: tuple[str, ...]) -> dict[str, str]:
    """Maps the `name_key` of each spelling that can mean only one population to that population."""
    meanings: dict[str, set[str]] = {}
    for name in names:
        # R turns a header's symbols into dots, and puts an X before a leading digit.
        as_in_r = re.sub(r"\W", ".", name)
        if name[0].isdigit():
            as_in_r = f"X{as_in_r}"
        for spelling in (name, as_in_r):
            meanings.setdefault(name_key(spelling), set()).add(name)
    return {key: min(meant) for key, meant in meanings.items() if len(meant) == 1}
