"""Checks on the parameters of `eel_genetics`, and the series of recruitment that it may follow."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.introspection.declaration import Quantity

GivesWay = Annotated[
    Literal["groups", "size", "nothing"],
    Quantity("what follows the breeders: the number of groups or their size; nothing keeps the stock steady"),
]

_MOST_GENOTYPES = 100_000  # over all loci
_MOST_YEARS = 10_000  # of a series
_NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def group_size(N_B: float, NG: int) -> int:
    """Returns the breeders of one spawning group, in whole eels (eq. 3)."""
    if N_B < 2 * NG:
        raise InputError(f"a group needs a female and a male: make N_B = {N_B:g} at least twice NG = {NG}")
    return int(N_B / NG + 0.5)


def check_groups_and_loci(
    N_B: float, NG: int, groups_per_wave: int, loci: int, alleles: int, initial_frequencies: tuple[float, ...] | None
) -> None:
    """Refuses spawning groups that cannot be formed, and loci that cannot be simulated."""
    group_size(N_B, NG)
    if groups_per_wave > NG:
        raise InputError(f"groups_per_wave = {groups_per_wave} is more than all NG = {NG} groups")
    _check_frequencies(initial_frequencies, alleles)
    _check_memory(loci, alleles)


def _check_memory(loci: int, alleles: int) -> None:
    most = _MOST_GENOTYPES // (alleles * (alleles + 1) // 2)
    if loci > most:
        raise InputError(f"loci = {loci:,} takes too much memory with alleles = {alleles}: use at most {most:,}")


def _check_frequencies(frequencies: tuple[float, ...] | None, alleles: int) -> None:
    if frequencies is None:
        return
    if len(frequencies) != alleles:
        raise InputError(
            f"initial_frequencies has {len(frequencies)} values for alleles = {alleles}: give one for each"
        )
    if abs(sum(frequencies) - 1) > 0.01:
        raise InputError(f"initial_frequencies add up to {sum(frequencies):g}: make them add up to 1")


class Recruitment(NamedTuple):
    """Glass eels reaching the coast in each year, over those of the steady stock."""

    first_year: int
    levels: tuple[float, ...]
    is_converged: bool = True  # the fit that it comes from

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.levels) - 1

    def at(self, years: np.ndarray) -> np.ndarray:
        """Returns the levels in these years. The first level holds before the series, and the last after it."""
        return np.take(self.levels, years - self.first_year, mode="clip")


class _Series(NamedTuple):
    years: np.ndarray  # in order
    values: np.ndarray
    steady_years: tuple[int, int]  # unless others are given
    is_converged: bool = True


def read_recruitment(path: Path, steady_years: tuple[int, ...] | None) -> Recruitment:
    """Reads a series from a table, or from the results of `gerem`: their folder or its results.nc."""
    file = path / "results.nc" if path.is_dir() else path
    if not file.is_file():
        raise InputError(f"{file} does not exist: recruitment needs a table, or the results of a finished gerem fit")
    state = file.stat()
    years, values, default_steady_years, is_converged = _read(file.resolve(), state.st_mtime_ns, state.st_size)
    if steady_years is not None and len(steady_years) != 2:
        raise InputError("steady_years needs a first and a last year, such as [1960, 1979]")
    first, last = steady_years or default_steady_years
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(
            f"steady_years = [{first}, {last}] must lie, in order, within the years of {path.name}, "
            f"{years[0]} to {years[-1]}"
        )
    every_year = np.interp(np.arange(years[0], years[-1] + 1), years, values)
    steady = every_year[first - years[0] : last - years[0] + 1].mean()
    return Recruitment(int(years[0]), tuple((every_year / steady).tolist()), is_converged)


@lru_cache(maxsize=16)
def _read(file: Path, *_version: int) -> _Series:
    """Reads either kind of file. `_version` tells the cache when the file has changed."""
    with file.open("rb") as opened:
        is_netcdf = opened.read(4) in _NETCDF_STARTS
    return _read_gerem(file) if is_netcdf else _read_table(file)


def _read_table(file: Path) -> _Series:
    from sweep.formats.tables.reader import read_table
    from sweep.models.shared.cells import numbers, place, require_columns
    from sweep.models.shared.table_reading import warn_of_unused_columns

    table = read_table(file, ["year", "recruitment"], each_row="one year")
    require_columns(table, ["year", "recruitment"], file.name)
    warn_of_unused_columns(table, file.name, ["year", "recruitment"])
    years = numbers(table, "year", file.name, "a whole year", lambda year: (year % 1 == 0) & (year.abs() < 1e9))
    repeated = years.duplicated()
    if repeated.any():
        raise InputError(f"{place(file.name, 'year', table['year'], repeated)} again: give one value for each year")
    is_given = table["recruitment"].notna()
    filled = table.assign(recruitment=table["recruitment"].astype(object).where(is_given, 1))
    values = numbers(filled, "recruitment", file.name, "above 0", lambda value: value > 0)
    series = values[is_given].set_axis(years[is_given].astype(int)).sort_index()
    if len(series) < 2:
        raise InputError(f"{file.name} needs the recruitment of at least two years")
    first, last = series.index[[0, -1]]
    if last - first > _MOST_YEARS:
        raise InputError(f"{file.name} runs from year {first} to {last}: it may span at most {_MOST_YEARS:,} years")
    return _Series(series.index.to_numpy(), series.to_numpy(), (first, first))


def _read_gerem(file: Path) -> _Series:
    import xarray as xr

    name = f"{file.parent.name}/{file.name}"
    try:
        with xr.open_dataset(file, engine="netcdf4") as results:
            fit = results[["recruitment", "in_reference", "converged"]].sel(quantile=0.5).load()
    except KeyError:
        raise InputError(f"{name} holds no recruitment from gerem: give its results, or a table") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error}") from None
    if several := [str(dim) for dim, size in fit.sizes.items() if dim != "year" and size > 1]:
        raise InputError(
            f"{name} holds several fits, along {' and '.join(several)}: run that sweep again with one value of "
            f"{'each' if several[1:] else 'it'}, which reuses the fit"
        )
    fit = fit.squeeze([dim for dim in fit.dims if dim != "year"]).dropna("year").sortby("year")
    if fit.sizes["year"] < 2:
        raise InputError(f"{name} holds no finished fit")
    years = fit["year"].values.astype(int)
    reference = years[fit["in_reference"].values == 1]
    return _Series(
        years, fit["recruitment"].values.astype(float), (reference[0], reference[-1]), bool(fit["converged"])
    )
