"""STRUCTURE files. The program is told their layout; here it is worked out, and refused where it is in doubt."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, takewhile

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.alleles import allele_codes, is_allele
from sweep.formats.genotypes.calls import Genotypes, numbered, ungrouped
from sweep.formats.sheets import Row

_MOST_ROWS_ABOVE = 3  # locus names, recessive alleles, distances
_MOST_LEADING = 8  # columns: label, population, flag, location, phenotype and extra ones
_FEW_SAMPLES = 10
_POPULATION_TITLE = re.compile(r"pop(ulation)?s?[_. ]?(id|name|data|info)?|site|strata", re.IGNORECASE)
_LEADING_TITLE = re.compile(
    r"(ind(iv(idual)?)?s?|samples?)[_. ]?(id|name)?|id|label|name|loc(data|ation)|(pop_?)?flag|sex|group|region|year|"
    + _POPULATION_TITLE.pattern,
    re.IGNORECASE,
)
_DISTANCE = re.compile(r"-?[0-9.]+(e[-+]?\d+)?", re.IGNORECASE)


def is_structure(rows: Sequence[Row]) -> bool:
    """Whether the last rows are equally long, and end in alleles."""
    last = [row.cells for row in _tidied(rows[-3:])]
    if len(rows) < 4 or not last or len({len(cells) for cells in last}) == len(last) or min(map(len, last)) < 3:
        return False
    return all(
        is_allele(cell) and "." not in cell.removesuffix(".0")
        for cells in last
        for cell in cells[len(cells) // 2 + 1 :][-50:]
    )


def _tidied(rows: Sequence[Row]) -> list[Row]:
    """Spaces and tabs are alike to STRUCTURE, but a label between tabs may hold a space."""
    tidy = []
    for line, cells in rows:
        first, *rest = [cell for cell in cells if cell]
        if not first.startswith("#"):
            tidy.append(Row(line, [first, *" ".join(rest).split()] if rest else first.split()))
    return tidy


def parse_structure(rows: Sequence[Row], file: str) -> Genotypes:
    titles, body = _parts(_tidied(rows), file)
    headed = max(
        (n + 1 for n, title in enumerate(titles[:_MOST_LEADING]) if _LEADING_TITLE.fullmatch(title)), default=0
    )
    grouping = next((n for n, title in enumerate(titles[:headed]) if _POPULATION_TITLE.fullmatch(title)), 1)
    if grouping == 0 and headed == 1:  # the labels above it have no title
        grouping = 1
    labels = [row.cells[grouping == 0] for row in body]
    step = 2 if _in_pairs(labels) else 1
    loci, columns = _named_loci(titles[headed:], len(body[0].cells), step, file)
    if not loci and len(set(labels)) * step * 2 <= len(labels):
        raise InputError(f"{file}: the first column does not name the samples: add a first row that names the loci")
    leading = len(body[0].cells) - columns if loci else _leading_columns(body, step)
    if leading < max(headed, len(set(labels)) * step == len(labels) > _FEW_SAMPLES):
        raise InputError(f"{file}: its first row names too many loci: head the columns before them id and pop")
    cells = [Row(row.line, row.cells[leading:]) for row in body]
    if not cells[0].cells:
        raise InputError(f"{file} holds no loci: add a first row that names them")

    def calls_if(zero_is_allele: bool) -> np.ndarray:
        codes = allele_codes(cells, file, zero_is_allele)
        return codes.reshape(len(body), -1, 2) if step == 1 else np.stack([codes[::2], codes[1::2]], axis=-1)

    calls, notes = calls_if(False), []
    if _zero_is_allele(calls, with_zero := calls_if(True)):
        if step == 1 and not loci and calls.max() == 2:
            raise InputError(f"{file} seems to count alleles as 0, 1 and 2, a format that is not read: give a VCF file")
        calls = with_zero
        notes.append("0 is read as an allele, not as missing")
    layout = f"{'one row' if step == 1 else 'two rows'} a sample"
    if not loci:
        notes.append(
            f"{file} names no loci, and is read as STRUCTURE with {layout} and {calls.shape[1]:,} loci from column "
            f"{leading + 1}: if that is wrong, add a first row that names the loci"
        )
    mixed = (calls[..., 0] != calls[..., 1]).sum(axis=0)
    if loci and mixed[0] == 0 and np.median(mixed) > _FEW_SAMPLES / 2 and len(np.setdiff1d(calls[:, 0], [0])) > 1:
        notes.append(f"the first locus, {loci[0]}, has no heterozygotes: if it is the population, head it pop")
    samples = labels[::step] if leading else numbered(len(calls))
    found = ungrouped(calls, samples, loci or numbered(calls.shape[1]), f"STRUCTURE, {layout}").noting(*notes)
    populations = [row.cells[grouping] for row in body]
    if leading > 1 and populations[::step] != populations[step - 1 :: step]:
        raise InputError(f"{file}: the two rows of a sample differ in their population: name every locus above them")
    if leading > 1 and len(set(populations)) < len(samples):
        return found.grouped(populations[::step], f"column {grouping + 1}")
    return found


def _parts(rows: list[Row], file: str) -> tuple[list[str], list[Row]]:
    """The first row if it holds titles, and the samples' rows."""
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    top = rows[0].cells
    like_a_sample = len(top) == width and all(map(is_allele, top[_MOST_LEADING:] or top[-1:]))
    start = 0 if like_a_sample and not _LEADING_TITLE.fullmatch(top[0]) else 1
    while 0 < start < _MOST_ROWS_ABOVE and _describes_loci(rows[start].cells, len(rows[0].cells), width):
        start += 1
    for line, cells in rows[start:]:
        if len(cells) != width:
            raise InputError(
                f"{file}, line {line}: {len(cells)} columns, where most rows have {width}: "
                "if this is a STRUCTURE file, give every allele, -9 if missing, and no spaces in names"
            )
    return rows[0].cells if start else [], rows[start:]


def _describes_loci(cells: list[str], loci: int, width: int) -> bool:
    return len(cells) == loci != width and all(map(_DISTANCE.fullmatch, cells))


def _in_pairs(labels: list[str]) -> bool:
    """Two rows a sample: the same label twice, or with two endings throughout, such as _a and _b."""
    first, second = labels[::2], labels[1::2]
    if len(first) != len(second):
        return False
    endings = {(one[-1], other[-1]) for one, other in zip(first, second, strict=True)}
    stems = [label[:-1] for label in first]
    return first == second or (len(endings) == 1 < len(first) and stems == [label[:-1] for label in second])


def _named_loci(titles: list[str], width: int, step: int, file: str) -> tuple[list[str], int]:
    """The loci that the first row names, and how many columns they take."""
    if not titles:
        return [], 0
    fitting = range(max(0, width - _MOST_LEADING), width + 1)
    if step == 2 and len(titles) in fitting:
        return titles, len(titles)
    if step == 1 and len(titles) in fitting and (stems := _stems(titles)):
        return stems, len(titles)
    if step == 1 and 2 * len(titles) in fitting:
        return titles, 2 * len(titles)
    raise InputError(
        f"{file}: {len(titles):,} titles stand above rows of {width:,} columns, which is no known format: STRUCTURE "
        "names each locus, and gives a sample two columns a locus, or two rows with the same label"
    )


def _stems(titles: list[str]) -> list[str]:
    """The loci, if each has two titles that end as all others do: A A, or A_1 A_2."""
    if len(titles) % 2 or not titles:
        return []
    pairs = list(zip(titles[::2], titles[1::2], strict=True))
    stems = [one[: sum(takewhile(bool, map(str.__eq__, one, other)))] for one, other in pairs]
    endings = {(one[len(stem) :], other[len(stem) :]) for stem, (one, other) in zip(stems, pairs, strict=True)}
    return [stem.rstrip("_.-") for stem in stems] if len(endings) == 1 and all(stems) else []


def _leading_columns(body: list[Row], step: int) -> int:
    """Without titles: the label, and the columns after it that describe samples as no locus would."""
    width = len(body[0].cells)
    columns = [[row.cells[column] for row in body] for column in range(min(width, 100))]
    homozygous = [column[::2] == column[1::2] for column in columns]
    outbred = step == 2 and 2 * sum(homozygous[_MOST_LEADING:] or homozygous[2:]) < len(homozygous) - 2

    def describes(position: int) -> bool:
        column = columns[position]
        if not all(map(is_allele, column)):
            return True
        if step == 2 and not homozygous[position]:
            return False
        in_blocks = len(list(groupby(column))) == len(set(column)) and max(map(len, column)) < 3
        return in_blocks or (outbred and position == 1)

    leading = 1
    while leading < min(width - 1, _MOST_LEADING) and (describes(leading) or (step == 1 and (width - leading) % 2)):
        leading += 1
    return leading - (step == 1 and (width - leading) % 2)


def _zero_is_allele(calls: np.ndarray, with_zero: np.ndarray) -> bool:
    """Stacks and PLINK write 0 for missing, and ipyrad for an allele, beside -9. Missing alleles come in pairs."""
    zeros = ((calls == 0) & (with_zero > 0)).sum(axis=-1)
    half, whole = np.count_nonzero(zeros == 1), np.count_nonzero(zeros == 2)
    another_code = not with_zero.all()
    return bool((calls == 1).any() and zeros.any() and (10 * half > whole or (another_code and calls.max() <= 3)))
