"""Genepop files: a title line, locus names, then each population's samples after a line `Pop`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes, blank_half_calls, distinct, first_few
from sweep.formats.genotypes.digits import GenotypeRow, parse_rows, split_alleles
from sweep.formats.sheets import Row

_POP = re.compile(r"pop(?:[\s,;]*|\s+(?P<name>[^,]*))", re.IGNORECASE)
# Among the loci this would be a locus's name.
_NUMBERED_POP = re.compile(r"(?P<name>pop[^\s,]+)", re.IGNORECASE)
_POP_LINE = r'\n[ \t"]*pop(?:[ \t,;"]*|[ \t]+[^,\n]*,*)'
_ABOVE_A_SAMPLE = re.compile(_POP_LINE + r"\n\s*[^\n]*,", re.IGNORECASE)
_ALONE = re.compile(r'(?:^|\n)[ \t"]*pop[ \t,;"]*(?:\n|$)', re.IGNORECASE)


def is_genepop(text: str) -> bool:
    return bool(_ABOVE_A_SAMPLE.search(text))


def has_pop_line(text: str) -> bool:
    """Whether it is meant to be Genepop, though no sample is written as one."""
    return bool(_ALONE.search(text))


def genepop_from_cells(rows: Sequence[Row], file: str) -> Genotypes:
    """A spreadsheet's rows. Its cells part the name from the genotypes, with or without a comma."""
    lines = [""] * rows[-1].line
    among_samples = False
    for line, cells in rows:
        first, *rest = cells = [cells[0], *(cell.removesuffix(".0") if among_samples else cell for cell in cells[1:])]
        joined = "\t".join(filter(None, cells))
        if line > 1 and _POP.fullmatch(joined) and len(cells) <= 2:
            among_samples = True
        elif among_samples and first and rest and "," not in joined:
            joined = "\t".join([f"{first},", *rest])
        lines[line - 1] = joined
    return parse_genepop("\n".join(lines), file)


def parse_genepop(text: str, file: str) -> Genotypes:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1)][1:]
    lines = [(number, line) for number, line in lines if line]
    start = next((position for position, (_, line) in enumerate(lines) if _POP.fullmatch(line)), None)
    if start is None:
        raise InputError(f"{file}: Genepop needs a title line, the loci, and then a line 'Pop' above the samples")
    samples, rows, membership, populations = _read_samples(lines[start:], file)
    loci = _locus_names([line for _, line in lines[:start]], len(rows[0].text.split()))
    if not loci:
        raise InputError(f"{file} names no loci: list them between the title line and the first 'Pop'")
    calls, notes = _decode(rows, loci, file)
    return Genotypes(calls, samples, loci, distinct(populations), np.array(membership), notes=notes, format="Genepop")


def _locus_names(lines: list[str], genotypes: int) -> list[str]:
    names = [name.strip() for line in lines for name in re.split(r"[,\t]", line) if name.strip()]
    if len(names) == 1 and len(names[0].split()) == genotypes:
        return names[0].split()
    return names


def _read_samples(lines: list[tuple[int, str]], file: str) -> tuple[list[str], list[GenotypeRow], list[int], list[str]]:
    samples: list[str] = []
    rows: list[GenotypeRow] = []
    wrapped: dict[int, list[str]] = {}
    membership: list[int] = []
    populations: list[str] = []
    empty_since = None
    for number, line in lines:
        if line[0] in "Pp" and (pop := _POP.fullmatch(line) or _NUMBERED_POP.fullmatch(line)):
            if empty_since:
                break
            populations.append(pop["name"] or "")
            empty_since = number
        elif "," in line:
            name, _, genotypes = line.partition(",")
            samples.append(name.strip())
            rows.append(GenotypeRow(number, genotypes.replace(",", "\t").strip()))
            membership.append(len(populations) - 1)
            if empty_since:
                populations[-1] = populations[-1] or samples[-1]
            empty_since = None
        elif empty_since or (line[0].isalpha() and line[:2].lower() != "na"):
            raise InputError(f"{file}, line {number}: a comma must follow the sample's name")
        else:
            wrapped.setdefault(len(rows) - 1, [rows[-1].text]).append(line)
    if empty_since:
        raise InputError(f"{file}, line {empty_since}: no samples follow this 'Pop': add them or remove the line")
    for position, parts in wrapped.items():
        rows[position] = rows[position]._replace(text=" ".join(parts).strip())
    return samples, rows, membership, populations


def _decode(rows: list[GenotypeRow], loci: list[str], file: str) -> tuple[np.ndarray, tuple[str, ...]]:
    numbers, widths = parse_rows(rows, len(loci), file)
    typed = numbers > 0
    widths *= typed
    notes = _restore_zeros(numbers, widths, loci) if "\t" in rows[0].text else ()
    widest = widths.max(axis=0)
    if (wrong := typed & ((widths != widest) | np.isin(widest, (1, 5)))).any():
        row, locus = np.argwhere(wrong)[0]
        raise InputError(
            f"{file}, line {rows[row].line}: {rows[row].text.split()[locus]} at locus {loci[locus]} has "
            f"{widths[row, locus]} digits: write the whole locus with 4, or with 6, keeping leading zeros"
        )
    haploid = np.isin(widest, (2, 3))
    if haploid.any():
        if widest.max() < 4:
            raise InputError(f"{file} is haploid, or has lost its leading zeros: genotypes need 4 or 6 digits")
        numbers[:, haploid] = 0
        names = [loci[locus] for locus in np.flatnonzero(haploid)]
        notes += (f"loci of 2 or 3 digits (haploid, or leading zeros lost) are taken as missing: {first_few(names)}",)
    calls = split_alleles(numbers, np.where(widest == 6, 3, 2))
    return calls, notes + blank_half_calls(calls)


def _restore_zeros(numbers: np.ndarray, widths: np.ndarray, loci: list[str]) -> tuple[str, ...]:
    """A spreadsheet saves 0102 as 102, and 001002 as 1002. The widths that were lost are put back, in place."""
    typed = numbers > 0
    if (typed & (numbers < 10 ** (np.maximum(widths, 1) - np.uint32(1)))).any():  # a leading zero is still there
        return ()
    widest = widths.max(axis=0)
    full = np.where(widest > 4, 6, np.where(widest == 4, 4, 0))
    # 1002 is 10/02 or 001/002. Only the right reading finds homozygotes.
    either = (widest == 4) & (~typed | ((widths == 4) & (numbers // 100 % 10 == 0))).all(axis=0)
    doubtful = numbers[:, either][typed[:, either]]
    if np.count_nonzero(doubtful % 1001 == 0) > np.count_nonzero(doubtful % 101 == 0):
        full[either] = 6
    # Three digits are a haploid allele where other loci have alleles that long.
    if 6 not in full and (4 in full or not (numbers // 10 % 10).any()):
        full[widest == 3] = 4
    short = typed & (widths < full) & (2 * widths > full)
    widths[short] = np.broadcast_to(full, widths.shape)[short]
    names = [loci[locus] for locus in np.flatnonzero(short.any(axis=0))]
    return (f"leading zeros that a spreadsheet dropped are restored at {first_few(names)}",) if names else ()


def genepop_lines(genotypes: Genotypes, title: str) -> Iterator[str]:
    if (highest := int(genotypes.calls.max())) > 999:
        raise InputError(f"allele {highest} does not fit Genepop's three digits: write a VCF file")
    digits = 2 if highest < 100 else 3
    codes = np.array([f"{allele:0{digits}}" for allele in range(highest + 1)], "S").view(np.uint8).reshape(-1, digits)
    yield " ".join(title.split())
    loci = ", ".join(_without_commas(locus) for locus in genotypes.loci)
    yield f"_{loci}" if _POP.fullmatch(loci) else loci
    row = np.full((len(genotypes.loci), 1 + 2 * digits), ord(" "), np.uint8)
    for position in range(len(genotypes.populations)):
        yield "Pop"
        for sample in np.flatnonzero(genotypes.membership == position).tolist():
            row[:, 1:] = codes[genotypes.calls[sample]].reshape(len(row), -1)
            yield f"{_without_commas(genotypes.samples[sample])} ,{row.tobytes().decode()}"


def _without_commas(name: str) -> str:
    return " ".join(name.replace(",", "_").split())
