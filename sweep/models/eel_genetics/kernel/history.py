"""The spawning of each year: always the same in a steady stock, or following a series of recruitment."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.models.eel_demography.inputs import LifeHistory, Readings
from sweep.models.eel_demography.kernel import settled, steady_stock
from sweep.models.eel_genetics.inputs import Recruitment, group_size
from sweep.models.eel_genetics.kernel.spawning import Spawning, Sweepstakes, by_lag, plan_spawning


class Population(NamedTuple):
    """The steady stock, and how it breeds."""

    life: LifeHistory
    readings: Readings
    ASI: float
    LSI: float
    NG: int
    N_B: float
    sweepstakes: Sweepstakes


@lru_cache(maxsize=256)
def steady_spawning(population: Population) -> Spawning:
    """Returns who breeds where in any year of the steady stock."""
    life, readings, ASI, LSI, NG, N_B, sweepstakes = population
    silver, gametes = by_lag(steady_stock(life, ASI, LSI, readings), life.larval_years)
    waves = int(NG / sweepstakes.groups_per_wave + 0.5)
    return plan_spawning(silver, gametes, ASI, LSI, waves, group_size(N_B, NG), sweepstakes)


@lru_cache(maxsize=16)
def changing_spawning(
    population: Population, recruitment: Recruitment, gives_way: str, last_year: int
) -> dict[int, Spawning]:
    """Returns who breeds where by calendar year, from the series' first until nothing changes.

    The first also holds for earlier years.
    """
    if gives_way == "nothing":
        return {recruitment.first_year: steady_spawning(population)}
    life, readings, ASI, LSI, NG, N_B, sweepstakes = population
    stock = steady_stock(life, ASI, LSI, readings)
    steady, gametes = by_lag(stock, life.larval_years)
    ages = np.arange(steady.shape[1]) - life.larval_years  # years since the glass eels arrived (A1, A2)
    glass = np.where(stock.glass > 0, stock.glass, 1)  # an empty region has no silver eels to scale
    plans = {}
    for year in range(recruitment.first_year, min(last_year, recruitment.last_year + ages[-1]) + 1):
        silver = steady * settled(recruitment.at(year - ages)[:, None] * glass, life.h) / settled(glass, life.h)
        share = silver.sum() / steady.sum()
        groups, breeders = (NG * share, N_B) if gives_way == "groups" else (NG, N_B * share)
        waves = int(groups / sweepstakes.groups_per_wave + 0.5)
        size = int(breeders / NG + 0.5)
        if waves < 1 or size < 2:
            lacking = f"one wave from groups of {size:,}" if waves < 1 else f"a pair in each of NG = {NG:,} groups"
            raise InputError(
                f"recruitment leaves {N_B * share:,.0f} breeders in {year}, too few for {lacking}: "
                "raise N_B, or change gives_way"
            )
        plans[year] = plan_spawning(silver, gametes, ASI, LSI, waves, size, sweepstakes)
    return plans
