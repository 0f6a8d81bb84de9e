"""What the models that read a genotype file share."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from sweep.formats.genotypes import read_genotypes
from sweep.formats.genotypes.calls import UNKNOWN_DEPTH, Genotypes
from sweep.formats.genotypes.population_map import assign_chromosomes
from sweep.formats.genotypes.readers.plink import companions
from sweep.introspection.declaration import Quantity
from sweep.models.shared.genotype_screening import Screen, Treatment, screened

GenotypeFile = Annotated[Path, Quantity("Genepop, FSTAT, VCF, PLINK, STRUCTURE, GenAlEx, Genetix or DArT file", "")]
PopulationMap = Annotated[Path | None, Quantity("table of samples and their populations, in place of the file's", "")]
PopulationColumn = Annotated[
    str | int | None, Quantity("header or number of the column of `populations` to group by", "")
]
MinDepth = Annotated[
    int, Quantity("fewest reads behind a call that is used, in a VCF", "reads", ge=0, le=UNKNOWN_DEPTH)
]
MaxSampleMissing = Annotated[float, Quantity("largest share of missing calls in a sample that is used", ge=0, le=1)]
Duplicates = Annotated[Treatment, Quantity("what to do with a sample that repeats another of its population", "")]
Maf = Annotated[float, Quantity("lowest allele frequency that is used", ge=0, le=0.5)]
Confidence = Annotated[float, Quantity("level of the confidence intervals", gt=0, lt=1)]

ESTIMATES = {
    "Ne": Quantity("effective size; negative where sampling explains all, which is read as infinite", "individuals"),
    "Ne_low": Quantity("lower parametric limit of Ne", "individuals"),
    "Ne_high": Quantity("upper parametric limit of Ne", "individuals"),
    "Ne_jackknife_low": Quantity("lower jackknife limit of Ne", "individuals"),
    "Ne_jackknife_high": Quantity("upper jackknife limit of Ne", "individuals"),
}
READING = {
    "reading": Quantity("how the file was read", ""),
    "warning": Quantity("what was left out of the file, or needs care", ""),
}
REMARKS = {"reason": Quantity("why there is no estimate", "")} | READING


def load_genotypes(
    genotypes: Path,
    populations: Path | None,
    population_column: str | int | None = None,
    chromosomes: Path | None = None,
) -> Genotypes:
    """A sweep over filters parses its file once in each process."""
    files = [genotypes, *companions(Path(genotypes)), populations, chromosomes]
    return _load(Path(genotypes), populations, population_column, chromosomes, *map(_digest, files))


@lru_cache(maxsize=1)
def _load(
    genotypes: Path, populations: Path | None, column: str | int | None, chromosomes: Path | None, *digests: bytes
) -> Genotypes:
    data = read_genotypes(genotypes, populations, column)
    return data if chromosomes is None else assign_chromosomes(data, Path(chromosomes))


@lru_cache(maxsize=1)
def screen_once(data: Genotypes, screen: Screen) -> Genotypes:
    return screened(data, screen)


def _digest(path: Path | None) -> bytes:
    if path is None or not Path(path).is_file():
        return b""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
