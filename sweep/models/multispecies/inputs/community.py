"""A community's grouped landings, its species' landings and indices, and their priors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sweep.errors import InputError, suggest
from sweep.formats.tables.reader import name_key, read_table
from sweep.models.schaefer.inputs.priors import Prior
from sweep.models.shared.stock_tables.outliers import outliers
from sweep.models.shared.stock_tables.series import align_indices, refuse_negative, spans, unbroken_catch, words
from sweep.models.shared.stock_tables.sources import read_file

PRIORS = ("prior_r", "prior_K", "prior_Y0", "prior_q")  # in the kernel's order
BY_SPECIES = (*PRIORS, "index_cv")
MOST_STATES = 2500
_KINDS = ("landings", "index")


@dataclass(frozen=True)
class Community:
    """The data of one fit.

    `landings` and `indices` have a column for each species, and a row for each year of `totals` and the year after.
    """

    totals: pd.Series
    landings: pd.DataFrame
    indices: pd.DataFrame
    notes: list[str]
    history: pd.Series | None = None  # every total in the data, before first_year or a peel
    reading: dict[str, str] = field(default_factory=dict)  # what each column was taken for

    @property
    def species(self) -> list[str]:
        return list(self.landings)


def read_community(path: Path, index_lag: int = 0, first_year: int | None = None, peel: int = 0) -> Community:
    """Reads and checks a community's table. The arguments are those of `multispecies`."""
    yearly = read_file(path, ["total"])
    table = yearly.table.loc[first_year:]
    landings, indices = _by_species(table.drop(columns="total", errors="ignore"), path.name)
    totals = _checked_totals(table, landings, path.name)
    years = pd.RangeIndex(totals.index[0], totals.index[-1] + 2)
    if len(years) * landings.shape[1] > MOST_STATES:
        raise InputError(f"{path.name} has over {MOST_STATES:,} species × years: group species, or set first_year")
    indices, notes = align_indices(indices.add_prefix("index_"), years - index_lag, path.name)
    cautions = [*yearly.cautions, *outliers(totals, path.name, is_catch=True)]
    for _, series in pd.concat([landings.add_prefix("landings_"), indices], axis=1).items():
        cautions += outliers(series, path.name, low=False)  # normal errors may come near 0
    notes += [caution.sentence for caution in cautions]
    indices = indices.set_axis(years).set_axis(landings.columns, axis=1)
    history = yearly.table.get("total", totals).dropna()
    reading = yearly.reading | {name: _role(name) for name in table}
    whole = Community(totals, landings.reindex(years), indices, notes, history, reading)
    if peel > len(totals) - 3:
        raise InputError(f"peel = {peel} leaves fewer than 3 of the {len(totals)} years of landings in {path.name}")
    return _peeled(whole, peel, index_lag)


def _checked_totals(table: pd.DataFrame, landings: pd.DataFrame, file: str) -> pd.Series:
    """Returns each year's total, as given or else summed, and refuses one that the species' landings contradict."""
    for name, landed in landings.items():
        refuse_negative(landed.rename(f"landings_{name}"), file)
    summed = landings.sum(axis=1, skipna=False)
    totals = unbroken_catch(table.get("total", summed).fillna(summed).rename("total"), file)
    above = totals.index[landings.sum(axis=1)[totals.index] > 1.02 * totals]
    if above.size:
        raise InputError(f"{file}: the species' landings add up to more than the total in {spans(above)}")
    below = totals.index[summed[totals.index] < 0.95 * totals]
    if below.size:
        raise InputError(f"{file}: the total holds other species in {spans(below)}: remove them, or add a group")
    without_total = landings.dropna(how="all").index.difference(totals.index)
    if without_total.size:
        raise InputError(f"{file}: total is missing in {spans(without_total)}, where some species have landings")
    return totals


def _role(column: str) -> str:
    if column == "total":
        return "landings of all species together"
    kind = words(column)[0]
    return f"{kind} of {column[len(kind) :].strip(' _.-')}"


def _peeled(community: Community, peel: int, index_lag: int) -> Community:
    """Returns the data as they stood that many years ago: an index that leads the landings by a year still does."""
    end = community.indices.index[-1] - peel
    leads = community.indices.iloc[-1].notna() | bool(index_lag)
    indices = community.indices.loc[:end].copy()
    indices.loc[end] = indices.loc[end].where(leads)
    landings = community.landings.loc[: end - 1].reindex(indices.index)
    return replace(community, totals=community.totals.loc[: end - 1], landings=landings, indices=indices)


def _by_species(table: pd.DataFrame, file: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Splits the table into landings and indices, each with a column for every species."""
    spelling: dict[str, str] = {}
    columns: dict[str, dict[str, pd.Series]] = {kind: {} for kind in _KINDS}
    for name, values in table.items():
        kind = words(name)[0]
        species = name[len(kind) :].strip(" _.-")
        if kind not in _KINDS or not species:
            raise InputError(f"{file}: column {name!r} is unknown: use year, total, landings_SPECIES and index_SPECIES")
        species = spelling.setdefault(name_key(species), species)
        if species in columns[kind]:
            raise InputError(f"{file} has two columns of {kind} for {species}")
        columns[kind][species] = values
    if len(spelling) < 2:
        raise InputError(
            f"{file} needs landings_SPECIES or index_SPECIES for two species or more; for one, use schaefer"
        )
    # A misspelt name would otherwise become a species of its own.
    landed = columns["landings"]
    for species in columns["index"]:
        if landed and species not in landed:
            raise InputError(f"{file} has an index of {species} but no landings: {suggest(species, landed)}")
    landings, indices = (pd.DataFrame(columns[kind], table.index, list(spelling.values()), float) for kind in _KINDS)
    return landings, indices


def written_settings(path: Path | None, species: list[str], shared: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Returns each species' priors and `index_cv`: from the table where it has them, and otherwise `shared`."""
    rows = read_rows(path, species) if path else {}
    return {name: {key: shared[key] for key in BY_SPECIES} | rows.get(name, {}) for name in species}


def species_settings(path: Path | None, species: list[str], shared: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Returns the written settings, checked, with each prior as a `Prior`."""
    settings = written_settings(path, species, shared)
    for name, of_species in settings.items():
        of_species |= {key: Prior.read(f"{key} of {name}", of_species[key]) for key in PRIORS}
        if of_species["prior_Y0"].quantile(1.0) > 1:
            raise InputError(f"prior_Y0 of {name} must stay at or below 1, as beta(13, 4) does")
        if isinstance(of_species["index_cv"], str) or not 0 < of_species["index_cv"] < math.inf:
            raise InputError(f"index_cv of {name} is {of_species['index_cv']!r}: give a number above 0")
    return settings


def read_rows(path: Path, species: list[str]) -> dict[str, dict[str, Any]]:
    """Reads the table of priors, and returns the cells that are filled, by species and column."""
    table = read_table(path, columns=["species", *BY_SPECIES], text=["species"])
    if "species" not in table:
        raise InputError(f"{path.name} has no column 'species'")
    for column in table.columns.difference(["species", *BY_SPECIES]):
        raise InputError(f"{path.name}: column {column!r} is unknown: {suggest(column, BY_SPECIES)}")
    known, rows = {name_key(name): name for name in species}, {}
    for written, row in table.set_index("species").iterrows():
        name = known.get(name_key(str(written)))
        if name is None:
            raise InputError(f"{path.name}: the data have no species {written!r}: {suggest(str(written), species)}")
        if name in rows:
            raise InputError(f"{path.name} has two rows for {name}")
        rows[name] = row.dropna().to_dict()
    return rows
