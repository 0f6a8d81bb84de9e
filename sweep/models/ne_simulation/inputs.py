"""A simulated population and the way it is sampled."""

from typing import Annotated, NamedTuple

import numpy as np

from sweep.errors import ImpossiblePoint, InputError
from sweep.introspection.declaration import Quantity
from sweep.models.ne_life_table.inputs import LifeTableFile, MaleShare, PoissonFactor, load_life_table
from sweep.models.ne_simulation.kernel.population import stored_bytes
from sweep.models.ne_simulation.kernel.sampling import Stage, in_stage

MOST_BYTES = 64e9


class Setting(NamedTuple):
    """The population and its sampling. Each field is a parameter of `ne_simulation`."""

    N: Annotated[float, Quantity("census size, all ages", "individuals", ge=10, le=1e12)] = 1000
    sample_size: Annotated[
        float | tuple[float, ...],
        Quantity("animals in a sample, or below 1 their share of N; a list shares one population", "", gt=0, le=1e9),
    ] = 50
    loci: Annotated[int | tuple[int, ...], Quantity("SNPs; a list shares each sample", ge=2, le=10**6)] = 200
    years: Annotated[int, Quantity("years simulated", "year", ge=1, le=10**5)] = 151
    life_table: LifeTableFile = None
    sampled: Annotated[Stage, Quantity("life stage sampled for linkage disequilibrium", "")] = "newborn"
    stratified: Annotated[bool, Quantity("whether each age of the stage gives the same number of animals", "")] = True
    missing: Annotated[float, Quantity("share of calls that are missing", ge=0, lt=1)] = 0.0
    missing_spread: Annotated[
        float, Quantity("variance of that share among loci, over missing·(1 − missing)", ge=0, lt=1)
    ] = 0.0
    genotyping_error: Annotated[float, Quantity("chance that an allele is read as the other", ge=0, le=0.5)] = 0.0
    founder_maf: Annotated[
        float, Quantity("lowest allele frequency of the founders; up to 0.5 it has a neutral spectrum", gt=0, le=0.5)
    ] = 0.5
    male_share: MaleShare = 0.5
    poisson_factor: PoissonFactor = 1.0
    breeding_delay: Annotated[
        int, Quantity("years by which breeding starts later than the expected values assume", "year", ge=0)
    ] = 0
    chromosome_count: Annotated[
        int, Quantity("haploid number of chromosomes that hold the SNPs; 0 for unlinked SNPs", ge=0, le=1000)
    ] = 0
    chromosome_length: Annotated[float, Quantity("map length of each chromosome", "Morgan", ge=0, le=10)] = 1.0


class Survey:
    """A setting that has been checked, with the numbers that follow from it.

    `intervals` are the years between the last newborns and earlier ones that are also sampled.
    """

    def __init__(self, setting: Setting, intervals: tuple[int, ...]) -> None:
        self.setting, self.intervals = setting, intervals
        self.assumed = load_life_table(setting.life_table, setting.male_share, setting.poisson_factor)
        self.table = table = self.assumed.breeding_later(setting.breeding_delay)
        if not (table.survivorship * table.fecundity).any(axis=1).all():
            raise InputError(f"breeding_delay = {setting.breeding_delay} leaves no age at which to breed")
        self.newborns = round(table.newborns(setting.N))
        self.sizes = [_sample_size(size, setting.N) for size in _listed("sample_size", setting.sample_size)]
        self.panels = np.array(_listed("loci", setting.loci), np.int64)
        self.stage = in_stage(table, setting.sampled)
        unstored = table.ages[(self.stage & ~table.is_adult & (table.survivorship > 0)).any(axis=0)]
        self.recent = int(max([1, *unstored, *(interval + 1 for interval in intervals)]))
        if setting.years < self.recent:
            raise InputError(f"years = {setting.years}: the samples go back {self.recent} years, so simulate as many")
        self.possible_sizes = self.sizes
        self._limit_sizes(self.newborns * table.per_newborn[self.stage].sum(), f"animals of stage {setting.sampled}")
        if intervals:
            self._limit_sizes(self.newborns, "newborns for the temporal method")
        loci = int(self.panels.max())
        needed = stored_bytes(table, self.newborns, loci, self.recent) + max(self.possible_sizes) * loci * 2
        if needed > MOST_BYTES:
            raise InputError(
                f"N = {setting.N:g} with {loci:,} loci needs {needed / 1e9:,.0f} GB: "
                f"the limit is {MOST_BYTES / 1e9:.0f} GB"
            )

    def _limit_sizes(self, available: float, what: str) -> None:
        self.possible_sizes = [size for size in self.possible_sizes if size <= available + 0.5]
        if not self.possible_sizes:
            raise ImpossiblePoint(
                f"sample_size = {min(self.sizes):,}, but N = {self.setting.N:,.0f} holds only about "
                f"{available:,.0f} {what}"
            )


def _listed(name: str, given: float | tuple[float, ...]) -> list[float]:
    values = np.atleast_1d(given).tolist()
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} = {values}: give a number, or a list of different ones")
    return list(values)


def _sample_size(given: float, N: float) -> int:
    size = round(given * N) if given < 1 else given
    if size < 3 or size != int(size):
        raise InputError(f"sample_size = {given:g} is {size:g} animals of N = {N:g}: give a whole number from 3")
    return int(size)
