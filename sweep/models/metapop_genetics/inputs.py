"""A genetic simulation's parameters, checked and turned into arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.models.metapop_connectivity.inputs import Abundances, load_dispersal, load_populations, read_once
from sweep.models.ne_life_table.inputs import THORNBACK_RAY, load_life_table
from sweep.popgen.life_table import FEMALE, MALE, LifeTable

MAX_CLASSES = 20_000_000
MAX_RECORDED = 20_000_000
_MAX_GAMETES = 1e18  # past this a count no longer fits 64 bits
_IDEAL_EGGS = 140  # as the ray; any number well above 2 keeps a deme full


@dataclass(frozen=True)
class Scenario:
    """All that a genetic simulation needs, checked and in arrays. It is the same for every locus."""

    abundances: Abundances
    dispersal: np.ndarray
    adult_dispersal: np.ndarray
    first_moving_age: int  # a position among the ages; past the last if adults stay
    life_table: LifeTable
    only_survivors_breed: bool
    gametes: np.ndarray  # [sex, age], the mean for an individual
    frequencies: np.ndarray
    mutation_rate: float
    census_years: np.ndarray


def build_scenario(parameters: Mapping[str, Any]) -> Scenario:
    """Reads the files that the parameters name, and refuses what cannot be simulated."""
    abundances = load_populations(parameters["populations"], parameters["size"], parameters["size_scale"])
    if not np.rint(abundances.sizes[0]).any():
        raise InputError("every population starts with less than one individual: sizes are counts, see size_scale")
    source = parameters["life_table"]
    if source == "ideal":
        table = LifeTable.from_rates([0], [_IDEAL_EGGS], parameters["male_share"])
    else:
        table = read_once(load_life_table, THORNBACK_RAY if source == "ray" else source, parameters["male_share"])
    only_survivors_breed = parameters["breeders"] == "survivors" and source != "ideal"
    gametes = _gametes(table, only_survivors_breed, parameters["fecundity_scale"], parameters["sperm_per_egg"])
    if gametes.max() * abundances.sizes.sum(axis=1).max() > _MAX_GAMETES * parameters["sperm_per_egg"]:
        raise InputError(f"there would be more than {_MAX_GAMETES:.0e} eggs a year: lower fecundity_scale")
    adult_dispersal = load_dispersal(parameters["adult_dispersal"], abundances.names)
    _check_size(parameters, len(abundances.names), len(table.ages))
    return Scenario(
        abundances=abundances,
        dispersal=load_dispersal(parameters["dispersal"], abundances.names),
        adult_dispersal=adult_dispersal,
        first_moving_age=_first_moving_age(table, adult_dispersal, parameters["adult_dispersal_age"]),
        life_table=table,
        only_survivors_breed=only_survivors_breed,
        gametes=gametes,
        frequencies=_frequencies(parameters["initial_frequencies"], parameters["alleles"]),
        mutation_rate=parameters["mutation_rate"],
        census_years=np.append(np.arange(0, parameters["years"], parameters["record_every"]), parameters["years"]),
    )


def _gametes(table: LifeTable, only_survivors_breed: bool, scale: float, sperm_per_egg: float) -> np.ndarray:
    breeding = table.per_newborn * (table.survival if only_survivors_breed else 1)
    per_newborn = (breeding * table.fecundity).sum(axis=1)
    if not per_newborn.all():
        raise InputError('the life table cannot replace itself: no breeder survives the year; set breeders = "all"')
    replacement = per_newborn[FEMALE] * scale * min(sperm_per_egg, 1)
    if replacement < 1 - 1e-9:
        raise InputError(
            f"the life table cannot replace itself: a female leaves {replacement:.4g} daughters in her life; "
            "fecundity must count her newborns of both sexes, so raise it or fecundity_scale"
        )
    return scale * table.fecundity * np.array([[1], [sperm_per_egg * per_newborn[FEMALE] / per_newborn[MALE]]])


def _first_moving_age(table: LifeTable, adult_dispersal: np.ndarray, age: int | None) -> int:
    oldest = len(table.ages)
    if (adult_dispersal.diagonal() == 1).all():
        return oldest
    age = age or max(int(table.is_adult.any(axis=0).argmax()) + 1, 2)
    if age > oldest:
        raise InputError(f"adult_dispersal would start at age {age}, but nobody outlives age {oldest}: use dispersal")
    return age - 1


def _frequencies(initial: tuple[float, ...] | None, alleles: int) -> np.ndarray:
    if initial is None:
        return np.full(alleles, 1 / alleles)
    if len(initial) != alleles:
        raise InputError(f"initial_frequencies has {len(initial)} values and alleles is {alleles}: give one for each")
    if abs(sum(initial) - 1) > 1e-3:
        raise InputError(f"initial_frequencies sum to {sum(initial):g}: they must sum to 1")
    return np.array(initial) / sum(initial)


def _check_size(parameters: Mapping[str, Any], demes: int, ages: int) -> None:
    alleles = parameters["alleles"]
    classes = ages * demes * alleles * (alleles + 1)
    if classes > MAX_CLASSES:
        raise InputError(
            f"there would be {classes:,} classes of sex, age, population and genotype: "
            f"the limit is {MAX_CLASSES:,}, so use fewer alleles"
        )
    recorded = parameters["years"] // parameters["record_every"] * demes * alleles
    if recorded > MAX_RECORDED:
        raise InputError(f"a run would record {recorded:,} counts: the limit is {MAX_RECORDED:,}; raise record_every")
