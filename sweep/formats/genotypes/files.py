"""Genotype files of every format, told apart by their content, and gzipped or not."""

import csv
import gzip
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.formats.genotypes import misreadings
from sweep.formats.genotypes.calls import Genotypes
from sweep.formats.genotypes.layout import COLUMN_FIELDS, Layout, as_layout
from sweep.formats.genotypes.other_formats import refuse_other_format, unknown_format
from sweep.formats.genotypes.population_map import assign_populations
from sweep.formats.genotypes.population_names import PopulationNaming
from sweep.formats.genotypes.readers.arlequin import is_arlequin, parse_arlequin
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
from sweep.formats.genotypes.readers.table import find_table, names_only_loci, parse_table
from sweep.formats.genotypes.readers.vcf import is_vcf, read_vcf, vcf_lines, vcf_sample_names
from sweep.formats.genotypes.streams import (
    GZIP_ERRORS,
    TEXT_LIMITS,
    VCF_LIMITS,
    filled_lines,
    first_bytes,
    read_all,
    refuse_gzip_bomb,
)
from sweep.formats.genotypes.tabular.cells import Cells, text_cells
from sweep.formats.genotypes.tabular.loci import NoLoci
from sweep.formats.genotypes.workbooks import read_workbook

# These are names as readers put them in `Genotypes.format`, not the lower-case ones of `Layout.format`.
_WITH_COLUMNS = ("table", "STRUCTURE", "GenAlEx")
_IN_DIGITS = ("Genepop", "FSTAT", "Genetix")
_WITHOUT_ALLELE_NUMBERS = ("VCF", "PLINK", "DArT")


def read_genotypes(
    path: str | PathLike[str],
    populations: str | PathLike[str] | None = None,
    population_column: str | int | None = None,
    layout: Layout | Mapping[str, Any] | None = None,
    population_names: PopulationNaming = "prefix",
) -> Genotypes:
    """Reads a genotype file in any known format. `layout` states what would otherwise be guessed.

    `populations` is a table of samples and their populations, which replaces those of the file.
    """
    file = Path(path)
    layout = as_layout(layout)
    if populations is None and population_column is not None:
        raise InputError(
            "population_column names a column of the table populations: give that table too, "
            "or name a column of the genotypes in layout.population"
        )
    if populations is not None and layout.population is not None:
        raise InputError("populations and layout.population both give the populations: keep one")
    try:
        genotypes = _apply_layout_and_check(_read(file, layout), layout, file.name)
    except GZIP_ERRORS:
        raise InputError(f"{file.name} is a damaged or cut-off gzip file: copy or compress it again") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}") from None
    except MemoryError:
        raise InputError(f"{file.name} is too large for the memory at hand: allow 10 times its unpacked size") from None
    if populations is not None:
        if genotypes.grouped_by:
            genotypes = genotypes.accounting(f"{genotypes.grouped_by} ignored (replaced by the population map)")
        return assign_populations(genotypes, Path(populations), population_column)
    if genotypes.grouping_refusal:
        raise InputError(genotypes.grouping_refusal)
    if population_names == "first_sample" and genotypes.other_names:
        genotypes = replace(genotypes, populations=genotypes.other_names, other_names=genotypes.populations)
    genotypes = genotypes.noting(*genotypes.grouping_notes)
    return genotypes if layout.population is not None else misreadings.check_populations(genotypes)


def _apply_layout_and_check(genotypes: Genotypes, layout: Layout, file: str) -> Genotypes:
    """Applies or refuses the fields of the layout that the format's reader does not take, and checks the alleles."""
    format = genotypes.format.partition(",")[0]
    if format not in _WITH_COLUMNS:
        layout.refuse([name for name in COLUMN_FIELDS if (name, format) != ("population", "PLINK")], file, format)
        if layout.ignored:
            genotypes = misreadings.without_loci(genotypes, layout.ignored, file)
    if format in ("VCF", "DArT"):
        layout.refuse(["missing"], file, format)
    if format in _IN_DIGITS and layout.missing_codes:
        alleles = [int(code) for code in layout.missing_codes if code.isdecimal() and len(code) <= 3]
        genotypes = misreadings.with_missing(genotypes, alleles)
    return genotypes if format in _WITHOUT_ALLELE_NUMBERS else misreadings.check_alleles(genotypes, layout)


def _read(file: Path, layout: Layout) -> Genotypes:
    start = first_bytes(file)
    if start.startswith(b"PK\3\4"):
        refuse_other_format(file, start)
        return read_workbook(file, layout, lambda cells, name: _from_cells(cells, layout, name))
    if layout.sheet is not None:
        raise InputError(f"layout.sheet does not apply to {file.name}, which is not a workbook: leave it out")
    as_vcf = layout.format == "vcf" or (layout.format is None and is_vcf(file))
    refuse_gzip_bomb(file, VCF_LIMITS if as_vcf else TEXT_LIMITS)
    if as_vcf:
        return read_vcf(file)
    if start.startswith((BED_MARK + b"\0", BED_MARK + b"\1")) and layout.format in (None, "plink"):
        layout.refuse(["missing"], file.name, "PLINK's binary format")
        return read_bed(file, layout)
    if layout.format is None:
        refuse_other_format(file, start)
    return _read_text_format(file, layout)


def _read_text_format(file: Path, layout: Layout) -> Genotypes:
    try:
        text = read_all(file)
    except InputError:
        raise InputError(f"{file.name} is in an unknown format: it holds NUL bytes, so it is not text") from None
    if not text or text.isspace():
        raise InputError(f"{file.name} is empty, so it is not a Genepop, FSTAT or VCF file, nor any other of genotypes")
    format = layout.format or _text_format(text, file)
    if format == "arlequin":
        return parse_arlequin(text, layout, file.name)
    if format == "genepop":
        return _genepop(text, layout, file.name)
    if format == "fstat":
        return parse_fstat(text, file.name, layout.missing_codes)
    if format == "genetix":
        return parse_genetix(text, file.name, layout.missing_codes)
    if format == "plink":
        return parse_ped(text, file, layout)
    cells = text_cells(text, file.name)
    del text  # as large as the file
    return _from_cells(cells, layout, file.name)


def _text_format(text: str, file: Path) -> str | None:
    """Returns the format that the text shows, or None for those that are told apart by their cells."""
    if is_arlequin(text):
        return "arlequin"
    if is_genepop(text):
        return "genepop"
    if is_fstat(text):
        top = "\n".join(line for _, line in islice(filled_lines(text), 4))
        if not is_genalex(text_cells(top, file.name)):
            return "fstat"
    if is_genetix(text):
        return "genetix"
    if is_ped(file, text):
        return "plink"
    return "genepop" if has_pop_line(text) else None


def _genepop(text: str, layout: Layout, file: str) -> Genotypes:
    """Reads Genepop as that program does, or else as a spreadsheet saves it."""
    try:
        return parse_genepop(text, file, layout.missing_codes)
    except InputError:
        last = text.rstrip().rpartition("\n")[2]
        if not any(mark in last for mark in '";\t') and last.count(",") < 2:
            raise
    return genepop_from_cells(text_cells(text, file), file, layout.missing_codes)


def _from_cells(cells: Cells, layout: Layout, file: str) -> Genotypes:
    format = layout.format or _cell_format(cells)
    if format == "genepop":
        return genepop_from_cells(cells, file, layout.missing_codes)
    if format == "dart":
        return parse_dart(cells, file)
    if format == "genalex":
        return parse_genalex(cells, layout, file)
    if format == "structure":
        return parse_structure(cells, layout, file)
    if format not in (None, "table", "counts"):
        raise InputError(f"layout.format: {file} is a workbook, which cannot be read as {format}")
    return _table_or_structure(cells, layout, file)


def _table_or_structure(cells: Cells, layout: Layout, file: str) -> Genotypes:
    """Reads cells as a table with a header, or failing that as STRUCTURE, unless the layout states a format."""
    format = layout.format
    table = find_table(cells, layout, file)
    may_be_structure = format is None and is_structure(cells, layout)
    if table is not None and not (may_be_structure and names_only_loci(table)):
        try:
            return parse_table(table)
        except NoLoci:
            if format is None and not may_be_structure and not layout.stated(COLUMN_FIELDS):
                raise unknown_format(file) from None
            raise
    if may_be_structure:
        return parse_structure(cells, layout, file)
    if format is not None:
        raise InputError(f"{file} has no header with a title for each column: add one, or give layout.format=structure")
    raise unknown_format(file)


def _cell_format(cells: Cells) -> str | None:
    """Returns the format that the cells show, or None for a table or STRUCTURE."""
    if any(has_pop_line(row.cells[0]) for row in cells.rows(cells.widths <= 2)):
        return "genepop"
    if is_dart(cells):
        return "dart"
    return "genalex" if is_genalex(cells) else None


def write_genotypes(
    genotypes: Genotypes,
    path: str | PathLike[str],
    populations: str | PathLike[str] | None = None,
    title: str = "Written by sweep",
) -> None:
    """Writes VCF if the name ends in .vcf or .vcf.gz, else Genepop; and a population map to `populations`."""
    file = Path(path)
    as_vcf = file.name.lower().removesuffix(".gz").endswith(".vcf")
    lines = vcf_lines(genotypes, title) if as_vcf else genepop_lines(genotypes, title)
    with gzip.GzipFile(file, "wb", mtime=0) if file.suffix.lower() == ".gz" else file.open("wb") as stream:
        for line in lines:
            stream.write(line.encode() + b"\n")
    if populations is not None:
        samples = vcf_sample_names(genotypes) if as_vcf else genotypes.samples
        rows = sorted(zip(genotypes.membership, samples, strict=True), key=lambda row: row[0])
        with open(populations, "w", encoding="utf-8", newline="") as table:
            writer = csv.writer(table, delimiter="\t", lineterminator="\n")
            writer.writerows((sample, genotypes.populations[position]) for position, sample in rows)
