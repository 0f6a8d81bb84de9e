"""Tables of two columns that put samples into populations, or populations into groups."""

import unicodedata
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from sweep.errors import InputError
from sweep.formats.calls import Genotypes, first_few
from sweep.formats.columns import as_label
from sweep.formats.sheets import read_sheet


def read_map(path: Path, known: Collection[str], kind: str, into: str) -> dict[str, str]:
    """The first column's names with the second's; a header is optional. `kind` and `into` name them in messages."""
    rows = _rows(path, known)
    if not any(cells[0] in known for _, cells in rows):
        raise InputError(f"{path.name}: its first column names no {kind} of the genotypes ({first_few([*known])})")
    # Titles and a header stand above the first known name, and name nothing that is used further down.
    used = {cells[1] for _, cells in rows if cells[0] in known and len(cells) > 1}
    start = next(n for n, (_, cells) in enumerate(rows) if cells[0] in known or used.intersection(cells[1:2]))
    mapping: dict[str, str] = {}
    for line, (name, *rest) in rows[start:]:
        if not name or not rest or not rest[0]:
            raise InputError(f"{path.name}, line {line}: give a {kind} and then its {into}")
        if mapping.setdefault(name, rest[0]) != rest[0]:
            raise InputError(f"{path.name}, line {line}: {name!r} is already in {into} {mapping[name]!r}: keep one row")
    return mapping


def _rows(path: Path, known: Collection[str]) -> list[tuple[int, list[str]]]:
    """Lines and their cells, with known names first and spelt as in the genotypes."""
    sheet = read_sheet(path).rows
    filled = {n for row in sheet for n, cell in enumerate(row.cells) if cell != ""}
    rows = [[_tidy(as_label(cell)) for n, cell in enumerate(row.cells) if n in filled] for row in sheet]
    if len(filled) == 1:
        rows = ["".join(cells).split() for cells in rows]
    spelling = {_tidy(name): name for name in known}
    if all(len(cells) <= 2 for cells in rows) and not any(cells[0] in spelling for cells in rows if cells):
        rows = [cells[::-1] for cells in rows]
    return [
        (row.line, [spelling.get(cells[0], cells[0]), *cells[1:]])
        for row, cells in zip(sheet, rows, strict=True)
        if cells
    ]


def _tidy(name: str) -> str:
    """Names that look the same are the same."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def assign_populations(genotypes: Genotypes, path: Path) -> Genotypes:
    """Populations come in the map's order. Samples that it does not list are left out."""
    samples = dict.fromkeys(genotypes.samples)
    mapping = read_map(path, samples, "sample", "population")
    populations = list(dict.fromkeys(population for sample, population in mapping.items() if sample in samples))
    positions = {population: position for position, population in enumerate(populations)}
    kept = [row for row, sample in enumerate(genotypes.samples) if sample in mapping]
    notes = genotypes.notes
    if unlisted := [sample for sample in samples if sample not in mapping]:
        notes += (f"samples that are not in {path.name} are left out: {first_few(unlisted)}",)
    if absent := [sample for sample in mapping if sample not in samples]:
        notes += (f"samples of {path.name} have no genotypes: {first_few(absent)}",)
    names = [genotypes.samples[row] for row in kept]
    membership = np.array([positions[mapping[name]] for name in names])
    calls = genotypes.calls[kept] if unlisted else genotypes.calls
    return replace(genotypes, calls=calls, samples=names, populations=populations, membership=membership, notes=notes)
