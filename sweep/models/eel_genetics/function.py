"""The catalogue's `eel_genetics`."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from sweep.errors import InputError, SweepWarning
from sweep.introspection.declaration import Quantity, model
from sweep.models.eel_demography.inputs import (
    AdultSegregation,
    Growth,
    LarvalSegregation,
    LifeHistory,
    Readings,
    SpawningLength,
    check_choice,
    check_life_history,
)
from sweep.models.eel_genetics.inputs import GivesWay, Recruitment, check_groups_and_loci, read_recruitment
from sweep.models.eel_genetics.outputs import DIMS, OUTPUTS, STATISTICS, along_years
from sweep.models.shared.citations import ANDRELLO
from sweep.models.shared.signatures import takes

_NOT_CONVERGED = "recruitment comes from a gerem fit that did not converge: fit it again with more draws"


def _check(parameters: Mapping[str, Any]) -> None:
    check_life_history(parameters)
    names = ("N_B", "NG", "groups_per_wave", "loci", "alleles", "initial_frequencies")
    check_groups_and_loci(**{name: parameters[name] for name in names})
    _series(*(parameters[name] for name in ("recruitment", "gives_way", "steady_years", "years_after")))


def _series(
    recruitment: Path | None, gives_way: str, steady_years: tuple[int, ...] | None, years_after: int
) -> Recruitment | None:
    """Reads the series of recruitment, if there is one. Without one, refuses the settings that need it."""
    check_choice("gives_way", gives_way, GivesWay)
    if recruitment is not None:
        return read_recruitment(Path(recruitment), steady_years)
    for name, is_set in (
        ("gives_way", gives_way == "size"),
        ("steady_years", steady_years),
        ("years_after", years_after),
    ):
        if is_set:
            raise InputError(f"{name} has no effect on a steady stock: give recruitment too")
    return None


@model(dims=DIMS, outputs=OUTPUTS, citation=ANDRELLO, check=_check)
@takes(LifeHistory)
def eel_genetics(
    ASI: AdultSegregation = 0.5,
    LSI: LarvalSegregation = 0.5,
    NG: Annotated[int, Quantity("number of spawning groups", ge=1)] = 2660,
    N_B: Annotated[float, Quantity("breeders", "eel/year", ge=2, le=1e12)] = 830_000,
    years: Annotated[int, Quantity("years simulated; with recruitment, those before it", "year", ge=1)] = 300,
    loci: Annotated[int, Quantity("unlinked loci", ge=1)] = 1,
    alleles: Annotated[int, Quantity("alleles at a locus", ge=2, le=256)] = 10,
    mutation_rate: Annotated[float, Quantity("stepwise mutations of a gene", "1/generation", ge=0, le=1)] = 5e-4,
    waves: Annotated[int, Quantity("waves sampled in each region; 0 is all", ge=0)] = 0,
    method: Annotated[
        Literal["pooled", "individual"], Quantity("whether breeders are drawn together where that changes nothing")
    ] = "pooled",
    observe_every: Annotated[int, Quantity("interval of the outputs by year; 0 is none", "year", ge=0)] = 0,
    initial_frequencies: Annotated[
        tuple[float, ...] | None, Quantity("allele frequencies at the start; none draws them", ge=0, le=1)
    ] = None,
    *,
    growth: Growth = "regional",
    spawning_length: SpawningLength = "next_year",
    parent_cv: Annotated[float, Quantity("CV of a parent's success, beyond a female's eggs", ge=0, le=10)] = 0.0,
    wave_cv: Annotated[float, Quantity("CV of a wave's survival", ge=0, le=10)] = 0.0,
    groups_per_wave: Annotated[int, Quantity("groups whose larvae mix in one wave", ge=1)] = 1,
    recruitment: Annotated[
        Path | None, Quantity("table of year and recruitment, or results of gerem; none is a steady stock")
    ] = None,
    gives_way: GivesWay = "groups",
    steady_years: Annotated[
        tuple[int, ...] | None,
        Quantity("first and last year whose mean recruitment gives N_B; none is the first, or gerem's reference years"),
    ] = None,
    years_after: Annotated[
        int, Quantity("years simulated after recruitment ends, at its last value", "year", ge=0)
    ] = 0,
    rng: np.random.Generator,
    **life_history: Any,
) -> dict[str, Any]:
    """Genetic differentiation among waves of glass eels, when eels breed in small groups.

    The F-statistics are those of the waves spawned in the last year. They are NaN once every locus is fixed.
    """
    from sweep.models.eel_genetics.kernel.history import Population, changing_spawning, steady_spawning
    from sweep.models.eel_genetics.kernel.replicate import simulate
    from sweep.models.eel_genetics.kernel.spawning import Sweepstakes

    check_groups_and_loci(N_B, NG, groups_per_wave, loci, alleles, initial_frequencies)  # for a direct call
    sweepstakes = Sweepstakes(float(parent_cv) ** 2, float(wave_cv) ** 2, groups_per_wave)
    population = Population(
        LifeHistory(**life_history), Readings(growth, spawning_length), ASI, LSI, NG, N_B, sweepstakes
    )
    if series := _series(recruitment, gives_way, steady_years, years_after):
        year_0 = series.first_year - years - 1
        first_observed = series.first_year
        last_year = series.last_year + years_after
        plans = changing_spawning(population, series, gives_way, last_year)
        if not series.is_converged:
            warnings.warn(_NOT_CONVERGED, SweepWarning, stacklevel=2)
    else:
        year_0 = 0
        first_observed = observe_every
        last_year = years
        plans = {1: steady_spawning(population)}
    observed_years = [*range(first_observed, last_year, observe_every), last_year] if observe_every else [last_year]

    initial = rng.random((loci, alleles)) if initial_frequencies is None else np.tile(initial_frequencies, (loci, 1))
    observations = simulate(
        rng,
        {1: plans[min(plans)]} | {year - year_0: plan for year, plan in plans.items()},
        initial / initial.sum(axis=1, keepdims=True),
        [year - year_0 for year in observed_years],
        mutation_rate=float(mutation_rate),
        sample=waves,
        pooled={"pooled": True, "individual": False}[method],
    )
    by_year = {name: getattr(observations, name) for name in STATISTICS}
    last_plan = plans[max(plans)]
    outputs = {name: values[-1] for name, values in by_year.items()} | {"N_BGe": last_plan.effective_group_size}
    if not observe_every:
        return outputs
    if series:
        spawnings = [plans.get(year, last_plan) for year in observed_years]
        by_year |= {
            "recruitment": series.at(np.array(observed_years))
            if gives_way != "nothing"
            else np.ones(len(observed_years)),
            "breeders": [plan.breeders for plan in spawnings],
            "NG": [plan.groups for plan in spawnings],
            "N_BGe": [plan.effective_group_size for plan in spawnings],
        }
    return outputs | along_years(observed_years, observations.allele_frequency, by_year)
