"""Starts a locus and runs the kernel on it."""

from functools import lru_cache

import numpy as np

from sweep.models.metapop.kernel import Landscape, Routes, Species, simulate
from sweep.models.metapop.sampling import Thinning, new_stream, prepare_thinning
from sweep.models.metapop.scenario import Scenario


def simulate_locus(
    scenario: Scenario, rng: np.random.Generator, counts: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Allele copies by census, deme and allele; and all the years' recruits (0) and adults (1) by source and deme.

    `counts`, by sex, age, deme and genotype, replaces the usual start, and is left at the last year's state.
    """
    table, abundances = scenario.life_table, scenario.abundances
    alleles = np.column_stack(np.triu_indices(len(scenario.frequencies)))
    species = Species(
        _thinning(tuple(table.survival.ravel().tolist())),
        scenario.gametes,
        scenario.only_survivors_breed,
        float(table.male_share),
        alleles,
        float(scenario.mutation_rate),
    )
    landscape = Landscape(
        np.append(abundances.years, abundances.years[-1] + scenario.census_years[-1] + 1),
        np.vstack([abundances.sizes, abundances.sizes[-1]]),
        np.ascontiguousarray(scenario.dispersal, float),
        _routes(scenario.dispersal),
        _routes(scenario.adult_dispersal),
        scenario.first_moving_age,
    )
    if counts is None:
        counts = _founders(scenario, alleles, rng)
    demes = len(abundances.names)
    copies = np.empty((len(scenario.census_years), demes, len(scenario.frequencies)))
    moves = np.zeros((2, demes, demes))
    simulate(rng, new_stream(rng), counts, species, landscape, scenario.census_years, copies, moves)
    return copies, moves


@lru_cache(maxsize=4)
def _thinning(survival: tuple[float, ...]) -> Thinning:
    return prepare_thinning(np.array(survival))


def _routes(dispersal: np.ndarray) -> Routes:
    lost = 1 - dispersal.sum(axis=1)
    chances = np.ascontiguousarray(np.column_stack([dispersal, np.where(lost > 1e-12, lost, 0.0)]))
    return Routes(np.argsort(chances, axis=1, kind="stable"), np.sort(chances, axis=1))


def _founders(scenario: Scenario, alleles: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Hardy–Weinberg numbers, rounded so that demes start undifferentiated; sexes and ages are drawn."""
    shares = scenario.frequencies[alleles].prod(axis=1) * np.where(alleles[:, 0] == alleles[:, 1], 1, 2)
    running = np.cumsum(shares)
    by_genotype = np.diff(np.rint(np.outer(np.rint(scenario.abundances.sizes[0]), running / running[-1])), prepend=0)
    stable = scenario.life_table.per_newborn
    counts = rng.multinomial(by_genotype.astype(np.int64), stable.ravel() / stable.sum())
    return np.ascontiguousarray(np.moveaxis(counts, -1, 0), float).reshape(*stable.shape, *by_genotype.shape)
