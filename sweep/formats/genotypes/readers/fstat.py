"""FSTAT files: four counts, the locus names, then a row a sample that starts with its population's number."""

import re
from collections.abc import Collection

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes, blank_half_calls, numbered
from sweep.formats.genotypes.digits import GenotypeRow, parse_rows, split_alleles
from sweep.formats.genotypes.streams import filled_lines

_COUNTS = re.compile(r"\s*" + r"[ \t]+".join([r"([0-9]{1,9})"] * 4) + r"[ \t]*\n")
_GENEPOP_POP = re.compile(r"^[ \t]*pop[ \t]*\n.*,", re.IGNORECASE | re.MULTILINE)


def is_fstat(text: str) -> bool:
    """Tells whether the text starts with FSTAT's four counts, and is not Genepop with those for a title."""
    return bool(_COUNTS.match(text)) and not _GENEPOP_POP.search(text)


def parse_fstat(text: str, file: str, missing: Collection[str] = ()) -> Genotypes:
    """Reads an FSTAT file. `missing` are further codes for a missing genotype."""
    if not _COUNTS.match(text):
        raise InputError(
            f"{file}: FSTAT starts with four numbers: populations, loci, the highest allele and its digits"
        )
    (first, counts), *lines = filled_lines(text)
    announced, locus_count, _, digits = map(int, counts.split())
    if not 1 <= digits <= 3 or locus_count == 0:
        raise InputError(
            f"{file}, line {first}: give the numbers of populations and loci, the highest allele, and 1, 2 or 3 digits"
        )
    if len(lines) <= locus_count:
        raise InputError(f"{file} has no samples: {locus_count} locus names, one a line, must come before them")
    loci = [name for _, name in lines[:locus_count]]
    last_line, last_name = lines[locus_count - 1]
    words = last_name.split()
    if len(words) > locus_count and all(map(str.isdigit, words)):
        raise InputError(f"{file}, line {last_line}: a sample comes before all {locus_count} loci are named: add them")
    rows, labels = [], []
    for number, line in lines[locus_count:]:
        label, *rest = line.split(maxsplit=1)
        if not (label.isascii() and label.isdigit()):
            raise InputError(f"{file}, line {number}: a row starts with its population's number, not {label[:20]!r}")
        labels.append(label.lstrip("0") or "0")
        rows.append(GenotypeRow(number, "".join(rest)))
    del lines  # a second copy of the file
    rows, notes = _without_extra_columns(rows, locus_count, digits)
    numbers, _, missing_codes = parse_rows(rows, locus_count, file, missing)
    # Leading zeros may be left out, but not a whole allele: that is a haploid file, or the wrong count of digits.
    too_long = numbers >= 100**digits
    if too_long.any() or 0 < numbers.max() < 10**digits:
        row, locus = np.argwhere(too_long if too_long.any() else numbers)[0]
        raise InputError(
            f"{file}, line {rows[row].line}: {numbers[row, locus]} is not two alleles of {digits} digits: "
            f"correct it, or the last number of line {first}"
        )
    calls = split_alleles(numbers, digits)
    notes += blank_half_calls(calls)
    positions = {label: position for position, label in enumerate(dict.fromkeys(labels))}
    if len(positions) != announced:
        notes += (f"line {first} announces {announced} populations, but the file holds {len(positions)}",)
    membership = np.array([positions[label] for label in labels])
    return Genotypes(
        calls,
        numbered(len(rows)),
        loci,
        list(positions),
        membership,
        notes=notes,
        format="FSTAT",
        grouped_by="column 1",
        missing_codes=missing_codes,
    )


def _without_extra_columns(
    rows: list[GenotypeRow], loci: int, digits: int
) -> tuple[list[GenotypeRow], tuple[str, ...]]:
    """Drops what follows the genotypes, with a note: quantiNemo adds age, sex, pedigree and fitness."""
    if (extra := len(rows[0].text.split()) - loci) <= 0:
        return rows, ()
    shortened = []
    for row in rows:
        words = row.text.split()
        # One more genotype would mean a wrong count of loci, or a column in front of them.
        if len(words) != loci + extra or (words[loci].isdigit() and len(words[loci]) > digits):
            return rows, ()
        shortened.append(row._replace(text=" ".join(words[:loci])))
    return shortened, (f"columns after the {loci:,} loci are ignored: {extra}",)
