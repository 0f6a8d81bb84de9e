"""DArT's SNP reports: a column a sample, and one or two rows a locus."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import NO_NAME, Genotypes, ungrouped
from sweep.formats.sheets import Row

_NAMES = ("alleleid", "markername", "cloneid")
_LAST_METRICS = ("repavg", "reproducibility", "totalpicrepsnptest", "rdepth")
_MOST_ROWS_ABOVE = 12
_MISSING = 3
_SCORES = dict.fromkeys(NO_NAME, _MISSING) | {"0": 0, "1": 1, "2": 2}
# In one row, 2 is the heterozygote. Two rows tell whether the reference allele is present, and the other.
_ONE_ROW = np.array([[1, 1], [2, 2], [1, 2], [0, 0]], np.uint8)
_TWO_ROWS = np.zeros((4, 4, 2), np.uint8)
_TWO_ROWS[1, 0], _TWO_ROWS[0, 1], _TWO_ROWS[1, 1] = _ONE_ROW[:3]


def is_dart(rows: Sequence[Row]) -> bool:
    return _header_position(rows) is not None


def _header_position(rows: Sequence[Row]) -> int | None:
    named = (any(cell.lower() in _NAMES for cell in row.cells) for row in rows[:_MOST_ROWS_ABOVE])
    return next((position for position, found in enumerate(named) if found), None)


def parse_dart(rows: Sequence[Row], file: str) -> Genotypes:
    start = _header_position(rows) or 0
    header, body = rows[start].cells, rows[start + 1 :]
    first = _first_sample(rows[:start], header, file)
    if not body:
        raise InputError(f"{file} holds no loci")
    metrics = {
        name.lower(): ["".join(row.cells[column : column + 1]) for row in body]
        for column, name in enumerate(header[:first])
    }
    if not metrics.keys() & {"snp", "snpposition", "variant"}:
        raise InputError(f"{file} has no column SNP: SilicoDArT's presence and absence are no genotypes")
    scores = np.stack([_scores(row, first, len(header), file) for row in body], axis=1)
    names = next(metrics[name] for name in _NAMES if name in metrics)
    if two_rows := _has_two_rows(scores, names, metrics.get("snp", metrics.get("variant")), body, file):
        calls = _TWO_ROWS[scores[:, ::2], scores[:, 1::2]]
    else:
        calls = _ONE_ROW[scores]
    own = slice(1, None, 2) if two_rows else slice(None)
    if "snpposition" in metrics and not metrics.keys() & _NAMES[:2]:
        names = [f"{clone}|{place}" for clone, place in zip(names, metrics["snpposition"], strict=True)]
    found = ungrouped(calls, header[first:], names[own], f"DArT, {'two rows' if two_rows else 'one row'} a locus")
    placed = next((cells[own] for name, cells in metrics.items() if name.startswith("chrom_")), [])
    chromosomes = ["" if name in NO_NAME else name for name in placed]
    return replace(found, chromosomes=chromosomes if any(chromosomes) else None)


def _first_sample(above: Sequence[Row], header: list[str], file: str) -> int:
    """Stars stand above the loci's metrics, and wells and plates above the samples."""
    stars = (len(list(takewhile(("*", "").__contains__, row.cells))) for row in above if row.cells[0] == "*")
    metrics = (column + 1 for column, name in enumerate(header) if name.lower() in _LAST_METRICS)
    first = max(min(stars, default=0), *metrics, 0)
    if not 0 < first < len(header):
        raise InputError(f"{file}: the samples' columns cannot be told: they follow RepAvg, or the columns marked *")
    return first


def _scores(row: Row, first: int, width: int, file: str) -> np.ndarray:
    if len(row.cells) != width:
        raise InputError(f"{file}, line {row.line}: {len(row.cells)} cells, but the header has {width}: - is missing")
    try:
        return np.fromiter(map(_SCORES.__getitem__, row.cells[first:]), np.uint8)
    except KeyError as error:
        raise InputError(
            f"{file}, line {row.line}: {error.args[0][:20]!r} is not 0, 1, 2 or -: "
            "give DArT's report of SNP scores, not that of read counts"
        ) from None


def _has_two_rows(
    scores: np.ndarray, names: list[str], changes: list[str] | None, body: Sequence[Row], file: str
) -> bool:
    """Of two rows the first is the reference allele's, which names no change of base."""
    if (scores == 2).any():
        return False
    reference = [change in NO_NAME for change in changes or []]
    clones = [name.partition("|")[0] for name in names] + [""]
    for row in range(0, len(body), 2):
        if clones[row] != clones[row + 1] or (any(reference) and reference[row] == reference[row + 1]):
            if reference and not any(reference):  # one row a locus, and no heterozygote
                return False
            raise InputError(
                f"{file}, line {body[row].line}: this allele is not followed by the other of its locus: "
                "keep DArT's order of rows"
            )
    return True
