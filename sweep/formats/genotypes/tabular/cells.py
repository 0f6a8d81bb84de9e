"""The cells of a genotype table, held as numbers, since a few different words fill nearly all of them."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress, count
from unicodedata import normalize

import numpy as np

from sweep.errors import InputError
from sweep.formats.tables.sheets import Row

EMPTY = 0  # the code of an empty cell

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[ \t;,]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]+\n?|\n")
_PADDING = " \t\n\xa0\u202f\u2009\u200b\ufeff"


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows that hold anything, without the empty cells that a spreadsheet pads them with.

    words: each different text. codes: every cell's position in `words`, row after row.
    starts, widths, lines: each row's place in `codes`, its number of cells, and its line in the file.
    """

    words: list[str]
    codes: np.ndarray
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]]) -> "Cells":
        positions: dict[str, int] = defaultdict(count().__next__)
        positions[""]  # takes the code EMPTY
        codes, widths, lines = array("I"), array("I"), array("I")
        for line, cells in rows:
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                codes.extend(map(positions.__getitem__, cells))
                widths.append(len(cells))
                lines.append(line)
        words = list(positions)
        positions.clear()
        sizes = np.array(widths, np.int64)
        return cls(
            words, np.array(codes, np.min_scalar_type(len(words))), sizes.cumsum() - sizes, sizes, np.array(lines)
        )

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int) -> Row:
        return Row(int(self.lines[row]), [self.words[code] for code in self.row_codes(row).tolist()])

    def __iter__(self) -> Iterator[Row]:
        return (self[row] for row in range(len(self)))

    def row_codes(self, row: int) -> np.ndarray:
        return self.codes[self.starts[row] : self.starts[row] + self.widths[row]]

    def rows(self, chosen: slice | np.ndarray) -> "Cells":
        return replace(self, starts=self.starts[chosen], widths=self.widths[chosen], lines=self.lines[chosen])

    def compact(self) -> "Cells":
        """Drops the words of rows that were left out. Below a header of many loci, codes then take a byte."""
        if len(self) > self.widths.max(initial=0):  # most words are then the samples' names, which stay
            return self
        is_used = np.zeros(len(self.words), bool)
        is_used[EMPTY] = True
        for row in range(len(self)):
            is_used[self.row_codes(row)] = True
        words = list(compress(self.words, is_used))
        new_codes = np.where(is_used, is_used.cumsum() - 1, EMPTY).astype(np.min_scalar_type(len(words)))
        return replace(self, words=words, codes=new_codes[self.codes])

    def column_codes(self, column: int) -> np.ndarray:
        reaches = self.widths > column
        return np.where(reaches, self.codes[np.where(reaches, self.starts + column, 0)], EMPTY)

    def column(self, column: int) -> list[str]:
        return [self.words[code] for code in self.column_codes(column).tolist()]

    def usual_width(self) -> int:
        """Returns the commonest number of cells in a row; of several, that of the latest row."""
        _, kinds, counts = np.unique(self.widths, return_inverse=True, return_counts=True)
        return int(self.widths[counts[kinds] == counts.max()][-1])

    def matrix(self, width: int, file: str) -> np.ndarray:
        """(row, column) codes, with each row cut or padded to `width`."""
        if len(self) * width > 20 * len(self.codes) + 10**6:
            raise InputError(f"{file} is not a table: nearly all its rows are far shorter than {width:,} cells")
        matrix = np.full((len(self), width), EMPTY, self.codes.dtype)
        for row in range(len(self)):
            codes = self.row_codes(row)[:width]
            matrix[row, : len(codes)] = codes
        return matrix


def text_cells(text: str, file: str) -> Cells:
    """Cuts text at whatever parts the cells of its last lines, since those above the genotypes are irregular."""
    declared = _DECLARED_DELIMITER.match(text)
    text = normalize("NFC", text)
    lines = (line[0] for line in _LINE.finditer(text, declared.end() if declared else 0))
    reader = csv.reader(lines, delimiter=_delimiter(text), skipinitialspace=True)
    try:
        return Cells.of((reader.line_num, [cell.strip().strip(_PADDING) for cell in cells]) for cells in reader)
    except csv.Error:
        raise InputError(
            f"{file}, line {reader.line_num}: a cell has over {csv.field_size_limit():,} characters, "
            'or a quotation mark (") is never closed'
        ) from None


def _delimiter(text: str) -> str:
    ending = text.rstrip(" \t\n,;").rsplit("\n", 8)[-8:]
    lines = [line for line in ending if line.strip(" \t,;")][-3:] or [""]
    last = lines[-1]
    if max(map(last.count, "\t;,")) < 2 and 2 * last.count(" ") < max(map(_separators, lines)):
        last = max(lines, key=_separators)  # the last line is a footnote
    delimiter = max("\t;,", key=last.count)
    return delimiter if delimiter in last else " "


def _separators(line: str) -> int:
    return sum(map(line.count, " \t;,"))
