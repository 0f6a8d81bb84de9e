"""VCF and BCF files. htslib parses them; the checks here catch what it lets through."""

import codecs
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes, distinct
from sweep.formats.genotypes.readers.vcf_calls import Unparsed, failed_filter_notes, read_calls
from sweep.formats.genotypes.streams import filled_lines, first_bytes, open_bytes, read_all, refuse_gzip_bomb

_FIXED_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
_CHROMOSOME = re.compile(r"[^\s,<>\"\[\]]+")
_MOST_HEADER_LINES = 1_000_000
_BARE_HEADER = b"""##fileformat=VCFv4.2
##contig=<ID=1>
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">
"""


def is_vcf(path: Path) -> bool:
    """Tells whether the file starts as VCF or BCF does, or has VCF's line of column names in its header."""
    if _unwrapped(first_bytes(path)).startswith((b"##fileformat=VCF", b"BCF\x02")):
        return True
    with open_bytes(path) as stream:
        header = takewhile(lambda line: line[:1] in b"#", map(_unwrapped, iter(lambda: stream.readline(2**20), b"")))
        return any(b"#CHROM\t" in line for line in islice(header, _MOST_HEADER_LINES))


def _unwrapped(line: bytes) -> bytes:
    """Returns the line without what an encoding or a spreadsheet puts before it, or between its letters."""
    return line.replace(b"\0", b"").lstrip(b'\xef\xbb\xbf\xff\xfe \t\r\n"')


def read_vcf(path: Path) -> Genotypes:
    """Reads a VCF or BCF file. Every sample is put in one population, `all`."""
    if first_bytes(path).startswith(b"BCF"):
        return read_calls(path, path.name, [], set())
    with open_bytes(path) as stream:
        plain = all(map(_is_plain, stream))
    if not plain:
        refuse_gzip_bomb(path)  # this is held whole, so the limit is that of text
        text = read_all(path)
        site_lines, _ = _site_lines(_tidied_lines(text), path.name)
        return _read_bare((line for _, line in _tidied_lines(text)), path.name, site_lines)
    with open_bytes(path) as stream:
        site_lines, chromosomes = _site_lines(enumerate(stream, start=1), path.name)
    if first_bytes(path).startswith(b"##fileformat=VCF") and all(map(_CHROMOSOME.fullmatch, chromosomes)):
        try:
            return read_calls(path, path.name, site_lines, chromosomes)
        except Unparsed:
            pass  # the fault may be in a field that is not needed
    with open_bytes(path) as stream:
        return _read_bare(stream, path.name, site_lines)


def _tidied_lines(text: str) -> Iterator[tuple[int, bytes]]:
    for number, line in filled_lines(text):
        yield number, line.replace('"', "").encode() + b"\n"


def _is_plain(line: bytes) -> bool:
    """Tells whether htslib takes the line as it is: UTF-8, and not blank, padded or quoted by a spreadsheet."""
    text = line.removesuffix(b"\n").removesuffix(b"\r")
    if not text or text != text.strip() or b"\r" in text or b"\0" in text or text.startswith((codecs.BOM_UTF8, b'"')):
        return False
    return text.isascii() or text.decode(errors="ignore").encode() == text


def _site_lines(lines: Iterable[tuple[int, bytes]], file: str) -> tuple[list[int], set[str]]:
    """Checks the columns, and returns each site's line number and the chromosomes.

    htslib ignores surplus columns, and knows no line numbers.
    """
    columns = 0
    numbers, chromosomes = [], set()
    for number, line in lines:
        if line == b"\n" or (line.startswith(b"##") and not columns):
            continue
        if not columns:
            header = line.decode().rstrip().split("\t")
            if header[:9] != _FIXED_COLUMNS or len(header) == 9:
                raise InputError(
                    f"{file}, line {number}: expected the header from #CHROM to FORMAT and then sample names, "
                    "separated by tabs"
                )
            name, count = Counter(header[9:]).most_common(1)[0]
            if count > 1:
                raise InputError(f"{file}, line {number}: {count} samples are named {name!r}: give each its own name")
            columns = len(header)
        elif (width := line.count(b"\t") + 1) != columns:
            raise InputError(
                f"{file}, line {number}: {width} columns, but the header has {columns}: "
                "give one call a sample, separated by tabs"
            )
        else:
            fields = line.split(b"\t", 9)
            if fields[8].partition(b":")[0] != b"GT":  # htslib may end the whole process if it comes later
                raise InputError(f"{file}, line {number}: FORMAT has no GT in first place, where VCF needs the calls")
            chromosomes.add(fields[0])
            numbers.append(number)
    if not numbers:
        raise InputError(f"{file} holds no sites")
    return numbers, {name.decode() for name in chromosomes}


def _read_bare(lines: Iterable[bytes], file: str, site_lines: Sequence[int]) -> Genotypes:
    """Reads through a copy that holds only calls and depths, so that no fault elsewhere can stop htslib."""
    chromosomes, loci, failed = [], [], 0
    rows = (line.rstrip(b"\r\n").split(b"\t") for line in lines if line != b"\n")
    with TemporaryDirectory() as folder:
        bare = Path(folder, "bare.vcf")
        with bare.open("wb") as stream:
            stream.write(_BARE_HEADER + b"\t".join(next(row for row in rows if row[0] == b"#CHROM")) + b"\n")
            for fields in rows:
                chromosome, position, name = (field.decode() for field in fields[:3])
                chromosomes.append(chromosome)
                loci.append(f"{chromosome}:{position}" if name in ("", ".") else name)
                failed += fields[6] not in (b"PASS", b".", b"")
                alternatives = b"." if fields[4] == b"." else b"C" + b",C" * fields[4].count(b",")
                fixed = [b"1", b"1", b".", b"A", alternatives, b".", b".", b"."]
                stream.write(b"\t".join(fixed + _calls_and_depths(fields[8].split(b":"), fields[9:])) + b"\n")
        genotypes = read_calls(bare, file, site_lines, set())
    return replace(genotypes, loci=loci, chromosomes=chromosomes).noting(*failed_filter_notes(failed))


def _calls_and_depths(keys: list[bytes], cells: list[bytes]) -> list[bytes]:
    """Returns FORMAT and the samples' cells, with only calls and depths. Without DP, the depth is the sum of AD."""
    places = [keys.index(key) for key in (b"DP", b"AD") if key in keys]
    if not places:
        return [b"GT", *(cell.partition(b":")[0] for cell in cells)]
    bare = [b"GT:DP"]
    for cell in cells:
        values = cell.split(b":")
        bare.append(values[0] + b":" + _depth(values, places))
    return bare


def _depth(values: list[bytes], places: list[int]) -> bytes:
    """Returns the sum of the first of these fields that holds only counts, or VCF's mark for unknown."""
    for place in places:
        if place < len(values):
            counts = values[place].split(b",")
            if all(count.isdigit() and len(count) < 8 for count in counts):
                return b"%d" % sum(map(int, counts))
    return b"."


def vcf_lines(genotypes: Genotypes, title: str) -> Iterator[str]:
    """Yields the lines of a VCF file. Alleles are given arbitrary bases, and loci without a chromosome one each."""
    chromosomes = [_word(name) for name in genotypes.chromosomes or distinct(genotypes.loci)]
    yield "##fileformat=VCFv4.2"
    yield f"##source={' '.join(title.split())}"
    yield from (f"##contig=<ID={name}>" for name in dict.fromkeys(chromosomes))
    yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">'
    yield "\t".join([*_FIXED_COLUMNS, *vcf_sample_names(genotypes)])
    for position, (chromosome, locus) in enumerate(zip(chromosomes, genotypes.loci, strict=True)):
        calls = genotypes.calls[:, position]
        codes = np.union1d(calls, [0])
        count = max(2, len(codes) - 1)
        alternatives = ",".join("CGT"[allele % 3] + "A" * (allele // 3) for allele in range(count - 1))
        labels = np.array([".", *map(str, range(count))], object)[np.searchsorted(codes, calls)]
        fixed = [chromosome, str(position + 1), _word(locus), "A", alternatives, ".", "PASS", ".", "GT"]
        yield "\t".join([*fixed, *(labels[:, 0] + "/" + labels[:, 1])])


def vcf_sample_names(genotypes: Genotypes) -> list[str]:
    """Returns the samples' names as VCF needs them: distinct, and without spaces."""
    return distinct(["_".join(name.split()) for name in genotypes.samples])


def _word(name: str) -> str:
    return re.sub(r"[^\w.+-]", "_", name)
