"""Genotype files: Genepop, FSTAT and VCF, told apart by their content, and gzipped or not."""

import csv
import gzip
from os import PathLike
from pathlib import Path

from sweep.errors import InputError
from sweep.formats.calls import Genotypes
from sweep.formats.fstat import is_fstat, parse_fstat
from sweep.formats.genepop import genepop_lines, parse_genepop
from sweep.formats.genotype_streams import GZIP_ERRORS, read_all
from sweep.formats.population_map import assign_populations
from sweep.formats.vcf import is_vcf, read_vcf, vcf_lines, vcf_sample_names

__all__ = ["Genotypes", "read_genotypes", "write_genotypes"]


def read_genotypes(path: str | PathLike[str], populations: str | PathLike[str] | None = None) -> Genotypes:
    """`populations` is a table of samples and their populations, which replaces those of the file."""
    file = Path(path)
    try:
        genotypes = read_vcf(file) if is_vcf(file) else _read_digits(file)
    except GZIP_ERRORS:
        raise InputError(f"{file.name} is a damaged or cut-off gzip file: copy or compress it again") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}") from None
    return genotypes if populations is None else assign_populations(genotypes, Path(populations))


def _read_digits(file: Path) -> Genotypes:
    text = read_all(file)
    return (parse_fstat if is_fstat(text) else parse_genepop)(text, file.name)


def write_genotypes(
    genotypes: Genotypes,
    path: str | PathLike[str],
    populations: str | PathLike[str] | None = None,
    title: str = "Written by sweep",
) -> None:
    """Write VCF if the name ends in .vcf or .vcf.gz, else Genepop; and a population map to `populations`."""
    file = Path(path)
    as_vcf = file.name.lower().removesuffix(".gz").endswith(".vcf")
    lines = (vcf_lines if as_vcf else genepop_lines)(genotypes, title)
    with gzip.GzipFile(file, "wb", mtime=0) if file.suffix.lower() == ".gz" else file.open("wb") as stream:
        for line in lines:
            stream.write(line.encode() + b"\n")
    if populations is not None:
        samples = vcf_sample_names(genotypes) if as_vcf else genotypes.samples
        rows = sorted(zip(genotypes.membership, samples, strict=True), key=lambda row: row[0])
        with open(populations, "w", encoding="utf-8", newline="") as table:
            writer = csv.writer(table, delimiter="\t", lineterminator="\n")
            writer.writerows((sample, genotypes.populations[position]) for position, sample in rows)
