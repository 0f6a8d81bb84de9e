"""Genetic differentiation in a metapopulation with overlapping generations."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from sweep.introspection.declaration import Quantity, model
from sweep.models.metapop_connectivity.inputs import CITATION, Dispersal, Populations, Rates, Size, SizeScale
from sweep.models.metapop_connectivity.outputs import label_units
from sweep.models.metapop_genetics.inputs import Scenario, build_scenario
from sweep.models.metapop_genetics.outputs import Diversity, labelled
from sweep.models.ne_life_table.inputs import MaleShare


@model(
    outputs={
        "F_ST": Quantity("global fixation index"),
        "final_F_ST": Quantity("global fixation index in the last year"),
        "H_S": Quantity("mean expected heterozygosity within populations"),
        "H_T": Quantity("expected heterozygosity of the pooled populations"),
        "abundance": Quantity("size of the population, all ages", "individuals"),
        "pairwise_F_ST": Quantity("fixation index of two populations in the last year"),
        "heterozygosity": Quantity("expected heterozygosity in the last year"),
        "migrants": Quantity("recruits of the population that were born in the source", "individuals/year"),
        "adult_migrants": Quantity("adults that move from the source to the population", "individuals/year"),
        "unit": Quantity("genetic unit, from 1; 0 if the population has died out"),
        "unit_count": Quantity("number of genetic units"),
        "fixed_loci": Quantity("loci with one allele left in the last year"),
        "warning": Quantity("populations that end far below their size"),
    },
    citation=f"{CITATION}; life cycle of Andrello and Manel (2015), Molecular Ecology Resources 15: 1153",
    analysis="sweep.models.metapop_connectivity.findings",
    check=build_scenario,
)
def metapop_genetics(
    populations: Populations = "ray",
    dispersal: Dispersal = "SC1",
    years: Annotated[int, Quantity("time simulated", "year", ge=0)] = 10_000,
    life_table: Annotated[
        Path | Literal["ray", "ideal"], Quantity("table of age, survival and fecundity, optionally by sex")
    ] = "ray",
    size: Size = None,
    size_scale: SizeScale = 1.0,
    adult_dispersal: Annotated[Rates, Quantity("as dispersal, but of adults, every year", ge=0, le=1)] = 0.0,
    adult_dispersal_age: Annotated[
        int | None, Quantity("youngest age that moves; the first breeding age if not given", "year", ge=2)
    ] = None,
    loci: Annotated[int, Quantity("independent loci", ge=1)] = 1,
    alleles: Annotated[int, Quantity("alleles at a locus", ge=2)] = 2,
    initial_frequencies: Annotated[
        tuple[float, ...] | None, Quantity("allele frequencies at the start; equal if not given", ge=0, le=1)
    ] = None,
    mutation_rate: Annotated[float, Quantity("chance that a gamete takes another allele", ge=0, le=1)] = 1e-6,
    male_share: MaleShare = 0.5,
    fecundity_scale: Annotated[float, Quantity("factor on fecundity, such as the survival of eggs", gt=0)] = 1.0,
    sperm_per_egg: Annotated[float, Quantity("male gametes for each egg, at stable ages", gt=0)] = 10_000 / 140,
    breeders: Annotated[
        Literal["all", "survivors"], Quantity("who breeds: all that start the year, or as in MetaPopGen its survivors")
    ] = "all",
    weighting: Annotated[Literal["abundance", "equal"], Quantity("weights of populations in F_ST")] = "abundance",
    threshold: Annotated[float, Quantity("pairwise F_ST below which populations are linked", gt=0, le=1)] = 0.001,
    record_every: Annotated[int, Quantity("time between records; the last year has one too", "year", ge=1)] = 10,
    *,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Genetic differentiation and genetic units of an age-structured metapopulation."""
    scenario = build_scenario(locals())
    from sweep.models.metapop_genetics.kernel.loci import Simulation

    simulation = Simulation(scenario, rng)
    names = scenario.abundances.names
    diversity = Diversity(len(scenario.census_years), len(names), by_abundance=weighting == "abundance")
    abundance = np.zeros((len(scenario.census_years), len(names)))
    fixed_loci = 0
    for _ in range(loci):
        copies = simulation.run(simulation.founders())
        diversity.add(copies)
        abundance += copies.sum(axis=2) / 2
        fixed_loci += int(np.count_nonzero(copies[-1].sum(axis=0)) == 1)
    abundance /= loci
    migrants, adult_migrants = simulation.moves() * (1 - np.eye(len(names))) / (loci * max(years, 1))
    pairwise_F_ST = diversity.pairwise_F_ST
    unit = label_units(pairwise_F_ST < threshold, abundance[-1] > 0)
    arrays = {
        "F_ST": diversity.F_ST,
        "pairwise_F_ST": pairwise_F_ST,
        "H_S": diversity.H_S,
        "H_T": diversity.H_T,
        "abundance": abundance,
        "heterozygosity": diversity.heterozygosity,
        "migrants": migrants,
        "adult_migrants": adult_migrants,
        "unit": unit,
    }
    return {
        "final_F_ST": float(arrays["F_ST"][-1]),
        "unit_count": int(unit.max()),
        "fixed_loci": fixed_loci,
        "warning": _shortfall(scenario, abundance[-1]),
        **labelled(arrays, scenario.census_years, names),
    }


def _shortfall(scenario: Scenario, reached: np.ndarray) -> str:
    """Returns a warning that names the populations that end far below their given size, or ""."""
    wanted = np.rint(scenario.abundances.at(scenario.census_years[-1]))
    short = [name for name, low in zip(scenario.abundances.names, reached < 0.9 * wanted, strict=True) if low]
    return f"too few recruits: under 90% of the given size are left in {', '.join(short)}" if short else ""
