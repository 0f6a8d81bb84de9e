"""Genotype files of every format, told apart by their content, and gzipped or not."""

import csv
import gzip
from os import PathLike
from pathlib import Path

from sweep.errors import InputError
from sweep.formats.genotypes.alleles import text_rows, workbook_rows
from sweep.formats.genotypes.calls import Genotypes
from sweep.formats.genotypes.other_formats import refuse_other_format, unknown_format
from sweep.formats.genotypes.population_map import assign_populations
from sweep.formats.genotypes.readers.dart import is_dart, parse_dart
from sweep.formats.genotypes.readers.fstat import is_fstat, parse_fstat
from sweep.formats.genotypes.readers.genalex import is_genalex, parse_genalex
from sweep.formats.genotypes.readers.genepop import (
    genepop_from_cells,
    genepop_lines,
    has_pop_line,
    is_genepop,
    parse_genepop,
)
from sweep.formats.genotypes.readers.genetix import is_genetix, parse_genetix
from sweep.formats.genotypes.readers.plink import BED_MARK, is_ped, parse_ped, read_bed
from sweep.formats.genotypes.readers.structure import is_structure, parse_structure
from sweep.formats.genotypes.readers.vcf import is_vcf, read_vcf, vcf_lines, vcf_sample_names
from sweep.formats.genotypes.streams import GZIP_ERRORS, first_bytes, read_all
from sweep.formats.sheets import Row


def read_genotypes(
    path: str | PathLike[str],
    populations: str | PathLike[str] | None = None,
    population_column: str | int | None = None,
) -> Genotypes:
    """`populations` is a table of samples and their populations, which replaces those of the file."""
    file = Path(path)
    if populations is None and population_column is not None:
        raise InputError("population_column names a column of the table populations: give that table too")
    try:
        genotypes = _read(file)
    except GZIP_ERRORS:
        raise InputError(f"{file.name} is a damaged or cut-off gzip file: copy or compress it again") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}") from None
    return genotypes if populations is None else assign_populations(genotypes, Path(populations), population_column)


def _read(file: Path) -> Genotypes:
    start = first_bytes(file)
    if is_vcf(file):
        return read_vcf(file)
    if start.startswith((BED_MARK + b"\0", BED_MARK + b"\1")):
        return read_bed(file)
    refuse_other_format(file, start)
    if start.startswith(b"PK\3\4"):
        return _from_cells(workbook_rows(file), file)
    try:
        text = read_all(file)
    except InputError:
        raise unknown_format(file) from None
    if is_genepop(text):
        return _genepop(text, file)
    if is_fstat(text) and not is_genalex(text_rows("\n".join(text.split("\n", 4)[:4]), file.name)):
        return parse_fstat(text, file.name)
    if is_genetix(text):
        return parse_genetix(text, file.name)
    if is_ped(file, text):
        return parse_ped(text, file)
    if has_pop_line(text):
        return _genepop(text, file)
    return _from_cells(text_rows(text, file.name), file)


def _genepop(text: str, file: Path) -> Genotypes:
    try:
        return parse_genepop(text, file.name)
    except InputError:
        last = text.rstrip().rpartition("\n")[2]
        if not any(mark in last for mark in '";\t') and last.count(",") < 2:
            raise
    return genepop_from_cells(text_rows(text, file.name), file.name)


def _from_cells(rows: list[Row], file: Path) -> Genotypes:
    if any(len(cells) <= 2 and has_pop_line(cells[0]) for _, cells in rows):
        return genepop_from_cells(rows, file.name)
    for fits, parse in ((is_dart, parse_dart), (is_genalex, parse_genalex), (is_structure, parse_structure)):
        if fits(rows):
            return parse(rows, file.name)
    raise unknown_format(file)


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
