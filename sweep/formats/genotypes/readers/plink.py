"""PLINK 1 files: .ped with its .map, and .bed with its .bim and .fam."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes, distinct, numbered, ungrouped
from sweep.formats.genotypes.layout import Layout, setting
from sweep.formats.genotypes.streams import filled_lines, open_bytes, read_all, refuse_gzip_bomb
from sweep.formats.tables.sheets import Row

BED_MARK = b"\x6c\x1b"
_PEDIGREE = 6  # columns: family, sample, father, mother, sex, phenotype
_COMPANIONS = {".bed": (".bim", ".fam"), ".ped": (".map",)}
_MISSING = ("0", "N", "-", ".", "?", "NA", "-9")
# A byte holds four samples, from its lowest two bits up.
_CALLS_OF_BYTE = np.array([[1, 1], [0, 0], [1, 2], [2, 2]], np.uint8)[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3]
_LOCI_AT_A_TIME = 4096


def companions(path: Path) -> list[Path]:
    """Returns the files beside a PLINK file that belong to it."""
    suffix = Path(path.name.removesuffix(".gz")).suffix.lower()
    files = (_beside(path, companion_suffix) for companion_suffix in _COMPANIONS.get(suffix, ()))
    return [file for file in files if file is not None]


def _beside(path: Path, suffix: str) -> Path | None:
    """Returns the companion with this suffix, if there is one.

    Only a file named as PLINK names it has companions, so that they are always those of `companions`.
    """
    name = Path(path.name.removesuffix(".gz"))
    if suffix not in _COMPANIONS.get(name.suffix.lower(), ()):
        return None
    options = (path.with_name(name.stem + ending) for ending in (suffix, suffix.upper(), f"{suffix}.gz"))
    return next((option for option in options if option.is_file()), None)


def _words(text: str) -> Iterator[Row]:
    for number, line in filled_lines(text):
        if not line.startswith("#"):
            yield Row(number, line.split())


def _table(path: Path, widths: Sequence[int]) -> Iterator[list[str]]:
    refuse_gzip_bomb(path)
    for line, words in _words(read_all(path)):
        if len(words) not in widths:
            raise InputError(f"{path.name}, line {line}: {len(words)} columns, where PLINK writes {widths[0]}")
        yield words


def read_bed(path: Path, layout: Layout) -> Genotypes:
    """Reads PLINK's binary genotypes, with the loci of the .bim and the samples of the .fam beside them."""
    bim, fam = _beside(path, ".bim"), _beside(path, ".fam")
    if bim is None or fam is None:
        raise InputError(f"{path.name} is PLINK's binary format: keep NAME.bed, NAME.bim and NAME.fam in one folder")
    pedigree = list(_table(fam, [_PEDIGREE]))
    chromosomes, loci = _loci(bim, [6, 5])
    with open_bytes(path) as stream:
        content = np.frombuffer(stream.read(), np.uint8)
    if content[2:3].tolist() != [1]:
        raise InputError(f"{path.name} is in PLINK's old order, by sample: write it again with plink --make-bed")
    width = -(-len(pedigree) // 4)
    if len(content) - 3 != width * len(loci) or len(content) == 3:
        raise InputError(
            f"{path.name} does not hold the {len(pedigree):,} samples of {fam.name} at the {len(loci):,} loci of "
            f"{bim.name}: copy all three from one run of PLINK"
        )
    packed = content[3:].reshape(len(loci), width)
    calls = np.empty((len(pedigree), len(loci), 2), np.uint8)
    for start in range(0, len(loci), _LOCI_AT_A_TIME):
        block = _CALLS_OF_BYTE[packed[start : start + _LOCI_AT_A_TIME].T]  # (byte, locus, sample of the byte, allele)
        calls[:, start : start + _LOCI_AT_A_TIME] = block.swapaxes(1, 2).reshape(4 * width, -1, 2)[: len(pedigree)]
    return _assemble(calls, pedigree, loci, chromosomes, layout)


def _loci(path: Path, widths: Sequence[int]) -> tuple[list[str], list[str]]:
    chromosomes, loci = [], []
    for words in _table(path, widths):
        chromosomes.append(words[0])
        loci.append(words[1] if words[1] != "." else f"{words[0]}:{words[3 if len(words) == widths[0] else 2]}")
    return chromosomes, loci


def is_ped(path: Path, text: str) -> bool:
    """Tells whether the text is a .ped file: by its name, or by first rows that are founders with distinct names."""
    rows = [row.cells for row in islice(_words(text), 10)]
    if not rows or any(len(words) <= _PEDIGREE for words in rows):
        return False
    if path.name.lower().removesuffix(".gz").endswith(".ped"):
        return True
    founders = all(words[2:4] == ["0", "0"] and words[4] in ("0", "1", "2", "-9") for words in rows)
    return founders and len({words[1] for words in rows}) == len(rows)


def parse_ped(text: str, path: Path, layout: Layout) -> Genotypes:
    """Reads PLINK's text genotypes, with the loci of the .map beside them if there is one."""
    map_file = _beside(path, ".map")
    chromosomes, loci = _loci(map_file, [4, 3]) if map_file else (None, [])
    codes = dict.fromkeys([*_MISSING, *layout.missing_codes], 0)
    seen: set[str] = set()
    pedigree, rows, highest = [], [], 0
    for line, words in _words(text):
        alleles = words[_PEDIGREE:]
        if len(alleles) == len(loci) and all(len(pair) == 2 for pair in alleles):  # AC for A C
            alleles = list("".join(alleles))
        loci = loci or numbered(len(alleles) // 2)
        if len(alleles) != 2 * len(loci) or not loci:
            raise InputError(
                f"{path.name}, line {line}: {len(words)} columns, but PLINK needs {_PEDIGREE} and then two for each of "
                f"the {len(loci):,} loci" + (f" of {map_file.name}" if map_file else "")
            )
        new_alleles = sorted(set(alleles) - seen)
        seen.update(new_alleles)
        for allele in new_alleles:
            if allele not in codes:
                highest += 1
                codes[allele] = highest
        if highest >= 2**16:
            raise InputError(f"{path.name} has over 65,535 different alleles, so it does not hold genotypes")
        pedigree.append(words[:_PEDIGREE])
        rows.append(np.fromiter(map(codes.__getitem__, alleles), np.uint16, len(alleles)))
    if not rows:
        raise InputError(f"{path.name} holds no samples")
    genotypes = _assemble(np.stack(rows).reshape(len(rows), -1, 2), pedigree, loci, chromosomes, layout)
    genotypes = replace(genotypes, missing_codes=tuple(sorted(allele for allele in seen if not codes[allele])))
    return (
        genotypes
        if map_file
        else genotypes.noting(f"{path.name} has no .map beside it, so its chromosomes are unknown")
    )


def _assemble(
    calls: np.ndarray, pedigree: list[list[str]], loci: list[str], chromosomes: list[str] | None, layout: Layout
) -> Genotypes:
    families, samples, _, _, sexes, _ = map(list, zip(*pedigree, strict=True))
    if len(set(samples)) < len(samples):
        samples = distinct([f"{family}_{sample}" for family, sample in zip(families, samples, strict=True)])
    genotypes = replace(ungrouped(calls, samples, loci, "PLINK"), chromosomes=chromosomes)
    haploid = _blank_haploid(calls, np.array(sexes) == "1", chromosomes) if chromosomes else 0
    if haploid:
        genotypes = genotypes.noting(f"haploid calls are taken as missing: {haploid:,}")
    genotypes = genotypes.accounting(
        "samples named by column 2", "parents, sex and phenotype ignored, but for haploid calls"
    )
    if layout.population is not None:
        if not isinstance(layout.population, int) or not 1 <= layout.population <= _PEDIGREE:
            raise InputError(f"layout.population: PLINK's columns have no headers: give a number from 1 to {_PEDIGREE}")
        return genotypes.grouped([words[layout.population - 1] for words in pedigree], f"column {layout.population}")
    # Without populations, PLINK gives everyone the family 0, or one of their own.
    if set(families) == {"0"} or 2 * len(set(families)) > len(families) > 1:
        return genotypes.accounting(
            f"family IDs ignored (all 0, or most differ: {setting('population', 1)} takes them)"
        )
    return genotypes.grouped(families, "the family IDs")


def _blank_haploid(calls: np.ndarray, males: np.ndarray, chromosomes: list[str]) -> int:
    """Makes haploid calls missing, in place, and counts them.

    PLINK stores them as homozygotes. Its numbers of chromosomes are those of humans, so the calls must bear them out.
    """
    names = {name: name.upper().removeprefix("CHR") for name in set(chromosomes)}
    everyone = np.ones_like(males)
    count = 0
    for codes, haploid in ((("X", "23"), males), (("Y", "24"), everyone), (("MT", "M", "26"), everyone)):
        if matching := {name for name, code in names.items() if code in codes}:
            cells = np.ix_(haploid, np.array([name in matching for name in chromosomes]))
            first, second = np.moveaxis(calls[cells], -1, 0)
            elsewhere = (calls[..., 0] != calls[..., 1]).mean()
            if elsewhere * np.count_nonzero(first) > 5 and (first == second).all():
                count += int(np.count_nonzero(first))
                calls[cells] = 0
    return count
