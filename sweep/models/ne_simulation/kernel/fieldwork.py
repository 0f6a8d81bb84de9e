"""A survey's population, simulated once, and genotyped samples from it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from sweep.models.ne_simulation.kernel.genetic_map import GeneticMap
from sweep.models.ne_simulation.kernel.population import Population
from sweep.models.ne_simulation.kernel.sampling import genotype, sample_genomes
from sweep.popgen.bits import Snps

if TYPE_CHECKING:
    from sweep.models.ne_simulation.inputs import Survey

_CALLS_AT_A_TIME = 2**22


class Fieldwork:
    """Simulates a survey's population, and then draws genotyped samples from it.

    available: the animals of the sampled stage. Survival is random, so they may be fewer than expected.
    chromosomes: that of each locus of a sample, or None if they are unlinked.
    """

    def __init__(self, survey: "Survey", rng: np.random.Generator) -> None:
        setting = survey.setting
        loci = int(survey.panels.max())
        self._setting = setting
        self._rng = rng
        # Once it has freed so large a block, glibc keeps the samples' working memory instead of mapping it each time.
        np.empty(30_000_000, np.uint8)
        # A density of 1/(p(1 − p)) is uniform on the logit scale.
        logits = np.log(setting.founder_maf / (1 - setting.founder_maf)) * rng.random(loci)
        self.frequencies = 1 / (1 + np.exp(-logits))
        linkage, self.chromosomes, self._order = None, None, None
        if setting.chromosome_count:
            linkage = GeneticMap.at_random(loci, setting.chromosome_count, setting.chromosome_length, rng)
            self.chromosomes = linkage.chromosomes
            if len(survey.panels) > 1:  # so that the first loci, which make a panel, are spread over the genome
                self._order = rng.permutation(loci)
                self.chromosomes = self.chromosomes[self._order]
        self.population = Population(
            survey.table, survey.newborns, self.frequencies, setting.years, survey.recent, rng, linkage
        )
        self._missing = np.full(loci, setting.missing)
        if setting.missing and setting.missing_spread:
            precision = 1 / setting.missing_spread - 1
            self._missing = rng.beta(precision * self._missing, precision * (1 - self._missing))
        alive = self.population.alive() * survey.stage
        self._pools = {int(age): pool for age, pool in zip(survey.table.ages, alive.T, strict=True) if pool.any()}
        self.available = int(alive.sum())

    def of_stage(self, size: int, draws: int) -> Iterator[Snps]:
        """Yields samples of the chosen stage in the last year, some draws at a time."""
        return self._samples(self._pools, min(size, self.available), draws)

    def of_newborns(self, years_ago: int, size: int, draws: int) -> Iterator[Snps]:
        """Yields samples of the newborns of so many years before the last, some draws at a time."""
        return self._samples({years_ago + 1: self.population.born(years_ago + 1)}, size, draws)

    def _samples(self, pools: dict[int, np.ndarray], size: int, draws: int) -> Iterator[Snps]:
        setting = self._setting
        step = max(1, _CALLS_AT_A_TIME // (size * self.population.loci))
        for done in range(0, draws, step):
            genomes = sample_genomes(
                self.population, pools, size, min(step, draws - done), setting.stratified, self._rng
            )
            snps = genotype(genomes, self._missing, setting.genotyping_error, self._rng)
            yield snps if self._order is None else snps.take((slice(None), self._order))
