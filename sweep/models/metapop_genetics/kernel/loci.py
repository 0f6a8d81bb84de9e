"""Starts each locus and runs the kernel on it."""

import numpy as np

from sweep.models.metapop_genetics.inputs import Scenario
from sweep.models.metapop_genetics.kernel.recruitment import prepare_nursery
from sweep.models.metapop_genetics.kernel.routes import prepare_moves
from sweep.models.metapop_genetics.kernel.survival import prepare_thinning
from sweep.models.metapop_genetics.kernel.years import Scene, simulate
from sweep.models.shared.streams import new_stream


class Simulation:
    """The tables and working arrays of one run, which serve each of its loci in turn."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario = scenario
        self._rng = rng
        self._stream = new_stream(rng)
        table = scenario.life_table
        abundances = scenario.abundances
        allele_count = len(scenario.frequencies)
        alleles = np.column_stack(np.triu_indices(allele_count)).astype(np.uint64)
        demes, genotypes = len(abundances.names), len(alleles)
        # A cohort gets its sexes at the first age at which they matter, which saves the largest draws.
        self.unsexed_ages = int(((table.survival[0] != table.survival[1]) | scenario.gametes.any(axis=0)).argmax())
        age, sex = np.indices(table.survival.T.shape).reshape(2, -1)
        has_row = (sex == 0) | (age >= self.unsexed_ages)
        sex, age = sex[has_row], age[has_row]
        self._shares = table.per_newborn[sex, age] + table.per_newborn[1, age] * (age < self.unsexed_ages)
        # Nobody survives the last age, so its two rows need no draw.
        gametes = scenario.gametes[sex, age] * ((age < age[-1]) | (not scenario.only_survivors_breed))
        self._scene = Scene(
            weights=np.vstack([gametes * (sex == 0), gametes * (sex == 1), np.ones(len(age))]),
            unsexed_ages=self.unsexed_ages,
            only_survivors_breed=scenario.only_survivors_breed,
            alleles=alleles,
            mutation_rate=float(scenario.mutation_rate),
            size_years=np.append(abundances.years, abundances.years[-1] + scenario.census_years[-1] + 1),
            sizes=np.ascontiguousarray(np.vstack([abundances.sizes, abundances.sizes[-1]])),
            census_years=scenario.census_years,
            total=np.empty(demes * genotypes),
            gametes=np.empty((2, demes, allele_count)),
            residents=np.empty((3, len(age) * genotypes)),
        )
        self._survival = prepare_thinning(table.survival[sex, age][:-2], demes * genotypes)
        self._males = prepare_thinning(np.array([table.male_share], float), demes * genotypes)
        self._nursery = prepare_nursery(scenario.dispersal, genotypes)
        self._moves = prepare_moves(scenario.adult_dispersal, age >= scenario.first_moving_age, genotypes)

    def founders(self) -> np.ndarray:
        """Returns the counts[row, deme, genotype] that a locus starts from.

        They are Hardy–Weinberg numbers, rounded so that demes start undifferentiated; sexes and ages are drawn.
        """
        scenario, alleles = self._scenario, self._scene.alleles
        running = np.cumsum(scenario.frequencies[alleles].prod(axis=1) * np.where(np.ptp(alleles, axis=1), 2, 1))
        sizes = np.rint(scenario.abundances.sizes[0])
        by_genotype = np.diff(np.rint(np.outer(sizes, running / running[-1])), prepend=0).astype(np.int64)
        counts = self._rng.multinomial(by_genotype, self._shares / self._shares.sum())
        return np.ascontiguousarray(np.moveaxis(counts, -1, 0), float)

    def run(self, counts: np.ndarray) -> np.ndarray:
        """Advances one locus's counts[row, deme, genotype], and returns its copies[census, deme, allele]."""
        copies = np.empty((len(self._scenario.census_years), *self._scene.gametes.shape[1:]))
        parts = self._scene, self._survival, self._males, self._nursery, self._moves
        simulate(self._rng, self._stream, counts.reshape(-1), *parts, copies)
        return copies

    def moves(self) -> np.ndarray:
        """Returns the recruits (0) and adults (1) of all the runs so far, by source and deme."""
        moves = np.zeros((2, *self._scenario.dispersal.shape))
        for matrix, routes in zip(moves, (self._nursery.routes, self._moves.routes), strict=True):
            matrix[routes["source"], routes["deme"]] = routes["moved"]
        return moves
