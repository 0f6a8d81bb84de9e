"""Genotype files that are tables: their rows, and alleles that have a cell each."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from unicodedata import normalize

import numpy as np

from sweep.errors import InputError
from sweep.formats.cells import as_label
from sweep.formats.genotypes.calls import NO_NAME
from sweep.formats.sheets import Row, read_sheet

_ALLELE = re.compile(r"[0-9]{1,5}([.,][0-9]+)?|[ACGTacgt]+|[A-Za-z]")
_MISSING = NO_NAME | {"*", "N", "na"}
_ZERO_OR_LESS = re.compile(r"(-[0-9]+|0+)(\.0+)?")
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_MOST_CODES = 2**16


def workbook_rows(path: Path) -> list[Row]:
    return _trimmed(Row(line, [as_label(cell) for cell in cells]) for line, cells in read_sheet(path).rows)


def text_rows(text: str, file: str) -> list[Row]:
    """Cut at whatever parts the cells of the last line, since the lines above the genotypes are irregular."""
    if declared := _DECLARED_DELIMITER.match(text):
        text = text[declared.end() :]
    text = normalize("NFC", text)
    last = text.rstrip(" \t\n,;").rpartition("\n")[2]
    delimiter = max("\t;,", key=last.count)
    if delimiter not in last:
        delimiter = " "
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return _trimmed(Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    except csv.Error:
        raise InputError(f'{file}, line {reader.line_num}: a quotation mark (") is never closed') from None


def _trimmed(rows: Iterable[Row]) -> list[Row]:
    """Without the empty rows, and the empty cells that a spreadsheet pads the others with."""
    kept = [row for row in rows if any(row.cells)]
    for row in kept:
        while not row.cells[-1]:
            row.cells.pop()
    return kept


def is_allele(cell: str) -> bool:
    """Missing ones included."""
    return bool(_ALLELE.fullmatch(cell)) or _is_missing(cell)


def _is_missing(cell: str) -> bool:
    return cell in _MISSING or bool(_ZERO_OR_LESS.fullmatch(cell))


def allele_codes(rows: Sequence[Row], file: str, zero_is_allele: bool = False) -> np.ndarray:
    """(row, cell) codes of equally long rows: 0 if missing, a whole number's own value, else one that is free."""
    codes: dict[str, int] = {}
    named: dict[str, list[str]] = {}
    for cell in sorted(set(chain.from_iterable(row.cells for row in rows))):
        if not is_allele(cell):
            line = next(row.line for row in rows if cell in row.cells)
            raise InputError(
                f"{file}, line {line}: {cell[:20]!r} is not an allele: write one a cell, as a number or a base, "
                "and 0 if missing"
            )
        name = re.sub(r"[.,]0+$", "", cell).upper()
        if _is_missing(cell) and not (zero_is_allele and name == "0"):
            codes[cell] = 0
        elif name.isdigit() and 0 < int(name) < _MOST_CODES:
            codes[cell] = int(name)
        else:
            named.setdefault(name, []).append(cell)
    taken = set(codes.values())
    free = (code for code in range(1, _MOST_CODES) if code not in taken)
    for spellings, code in zip(named.values(), free, strict=False):
        codes |= dict.fromkeys(spellings, code)
    return np.stack([np.fromiter(map(codes.__getitem__, row.cells), np.uint16, len(row.cells)) for row in rows])
