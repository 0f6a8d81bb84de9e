"""One survey of one simulated population, and what it costs."""

from pathlib import Path
from typing import Annotated

from sweep import InputError, Quantity
from sweep.models.ne_simulation import ne_simulation


def costs(animals, loci, animal_price, locus_price, genotype_price):
    """Returns what a survey spends on each of its parts."""
    return {
        "sampling": animals * animal_price,
        "developing SNPs": loci * locus_price,
        "genotyping": animals * loci * genotype_price,
    }


def priced_survey(
    animals: int = 100,
    loci: int = 200,
    animal_price: Annotated[float, Quantity("price of catching an animal and extracting its DNA", ge=0)] = 30,
    locus_price: Annotated[float, Quantity("price of developing one SNP", ge=0)] = 2,
    genotype_price: Annotated[float, Quantity("price of typing one SNP in one animal", ge=0)] = 0.05,
    N: float = 10_000,
    life_table: Path | None = None,
    sampled: str = "newborn",
    years: int = 151,
    chromosome_count: int = 0,
    *,
    rng,
):
    """`drift` is E[Ne] over its estimate from linkage disequilibrium. Unlike the estimate, it is always finite."""
    cost = sum(costs(animals, loci, animal_price, locus_price, genotype_price).values())
    population = {"N": N, "life_table": life_table, "years": years, "chromosome_count": chromosome_count}
    try:
        found = ne_simulation(
            sample_size=animals, loci=loci, sampled=sampled, draws=1, intervals=(), rng=rng, **population
        )
    except InputError as error:
        if "holds only about" in str(error):  # the population has too few animals for such a sample
            return {"cost": cost, "drift": float("nan")}
        raise
    estimate = found["Ne_ld_between_chromosomes" if chromosome_count else "Ne_ld"][0]
    return {"cost": cost, "drift": found["Ne_expected"] / estimate}
