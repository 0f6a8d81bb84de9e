"""What the models that read a genotype file share."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from sweep.formats.calls import Genotypes
from sweep.formats.genotypes import read_genotypes
from sweep.model import Quantity

GenotypeFile = Annotated[Path, Quantity("Genepop, FSTAT or VCF file, gzipped or not", "")]
PopulationMap = Annotated[Path | None, Quantity("table of samples and their populations, in place of the file's", "")]
Maf = Annotated[float, Quantity("lowest allele frequency that is used", ge=0, le=0.5)]
Confidence = Annotated[float, Quantity("level of the confidence intervals", gt=0, lt=1)]

ESTIMATES = {
    "Ne": Quantity("effective size; negative where sampling explains all, which is read as infinite", "individuals"),
    "Ne_low": Quantity("lower parametric limit of Ne", "individuals"),
    "Ne_high": Quantity("upper parametric limit of Ne", "individuals"),
    "Ne_jackknife_low": Quantity("lower jackknife limit of Ne", "individuals"),
    "Ne_jackknife_high": Quantity("upper jackknife limit of Ne", "individuals"),
}
REMARKS = {
    "reason": Quantity("why there is no estimate", ""),
    "warning": Quantity("what was left out of the file, or needs care", ""),
}


def load_genotypes(genotypes: Path, populations: Path | None) -> Genotypes:
    """A sweep over filters parses its file once in each process."""
    return _load(Path(genotypes), populations, _digest(genotypes), _digest(populations))


@lru_cache(maxsize=1)
def _load(genotypes: Path, populations: Path | None, *digests: bytes) -> Genotypes:
    return read_genotypes(genotypes, populations)


def _digest(path: Path | None) -> bytes:
    if path is None or not Path(path).is_file():
        return b""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
