"""What the models that read a genotype file share."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from sweep.formats.genotypes import read_genotypes
from sweep.formats.genotypes.calls import UNKNOWN_DEPTH, Genotypes
from sweep.formats.genotypes.layout import Layout, as_layout
from sweep.formats.genotypes.population_map import assign_chromosomes
from sweep.formats.genotypes.population_names import PopulationNaming
from sweep.formats.genotypes.readers.plink import companions
from sweep.introspection.declaration import Quantity
from sweep.models.shared.genotype_screening import Screen, Treatment, screened

GenotypeFile = Annotated[
    Path, Quantity("table, or Genepop, FSTAT, VCF, PLINK, STRUCTURE, GenAlEx, Genetix, DArT or Arlequin file", "")
]
StatedLayout = Annotated[
    Layout | None, Quantity("how to read the file, in place of what is guessed, as in layout.population=site", "")
]
NamesFrom = Annotated[PopulationNaming, Quantity("what names the populations of a Genepop file", "")]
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
# A release may describe the same reading in other words, which must not keep it from adding to stored runs.
VOLATILE = ("reading",)
REMARKS = {"reason": Quantity("why there is no estimate", "")} | READING


def load_genotypes(parameters: Mapping[str, Any]) -> Genotypes:
    """Reads the genotypes that a model's parameters name. A sweep over filters parses its file once a process."""
    genotypes, populations = Path(parameters["genotypes"]), parameters["populations"]
    chromosomes = parameters.get("chromosomes")
    digests = tuple(map(_digest, [genotypes, *companions(genotypes), populations, chromosomes]))
    layout = as_layout(parameters.get("layout"))
    column, naming = parameters.get("population_column"), parameters.get("population_names", "prefix")
    return _load(genotypes, populations, column, layout, naming, chromosomes, digests)


@lru_cache(maxsize=1)
def _load(
    genotypes: Path,
    populations: Path | None,
    column: str | int | None,
    layout: Layout,
    naming: PopulationNaming,
    chromosomes: Path | None,
    digests: tuple[bytes, ...],
) -> Genotypes:
    """`digests` only keep the cache from answering for a file that has changed."""
    data = read_genotypes(genotypes, populations, column, layout, naming)
    return data if chromosomes is None else assign_chromosomes(data, Path(chromosomes))


@lru_cache(maxsize=1)
def screen_once(data: Genotypes, screen: Screen) -> Genotypes:
    """Does as `screened`, but keeps the last result for the next run with the same filters."""
    return screened(data, screen)


def _digest(path: Path | None) -> bytes:
    if path is None or not Path(path).is_file():
        return b""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
