"""VCF and BCF files. htslib parses them; the checks here catch what it lets through."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from sweep.errors import InputError, require
from sweep.formats.calls import Genotypes, blank_half_calls, distinct
from sweep.formats.genotype_streams import open_bytes, read_all

_FIXED_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
_CHROMOSOME = re.compile(r"[^\s,<>\"\[\]]+")
_NO_ALLELE = -2  # htslib's filler where a call has fewer alleles than the site's longest


def is_vcf(path: Path) -> bool:
    start = _first_bytes(path).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith((b"##fileformat=VCF", b"#CHROM\t", b"BCF\x02"))


def read_vcf(path: Path) -> Genotypes:
    """Every sample is put in one population, `all`."""
    if _first_bytes(path).startswith(b"BCF"):
        return _parse(path, path.name, [], set())
    with open_bytes(path) as stream:
        plain = all(map(_is_plain, stream)) and _first_bytes(path).startswith(b"##")
    if plain:
        with open_bytes(path) as stream:
            return _parse(path, path.name, *_site_lines(stream, path.name))
    lines = [line.strip().encode() + b"\n" for line in read_all(path).split("\n")]
    site_lines = _site_lines(lines, path.name)
    with TemporaryDirectory() as folder:
        tidy = Path(folder, "tidy.vcf")
        tidy.write_bytes(b"##fileformat=VCFv4.2\n" + b"".join(line for line in lines if line != b"\n"))
        return _parse(tidy, path.name, *site_lines)


def _first_bytes(path: Path) -> bytes:
    with open_bytes(path) as stream:
        return stream.read(256)


def _is_plain(line: bytes) -> bool:
    """Whether htslib takes the line as it is: UTF-8, not blank and not padded."""
    text = line.removesuffix(b"\n").removesuffix(b"\r")
    if not text or text != text.strip() or b"\r" in text or b"\0" in text or text.startswith(codecs.BOM_UTF8):
        return False
    return text.isascii() or text.decode(errors="ignore").encode() == text


def _site_lines(lines: Any, file: str) -> tuple[list[int], set[str]]:
    """Each site's line number, and the chromosomes. htslib ignores surplus columns, and knows no line numbers."""
    columns = 0
    numbers, chromosomes = [], set()
    for number, line in enumerate(lines, start=1):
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
        elif (found := line.count(b"\t") + 1) != columns:
            raise InputError(
                f"{file}, line {number}: {found} columns, but the header has {columns}: "
                "give one call a sample, separated by tabs"
            )
        else:
            fields = line.split(b"\t", 9)
            if fields[8].partition(b":")[0] != b"GT":  # htslib may end the whole process if it comes later
                raise InputError(f"{file}, line {number}: FORMAT has no GT in first place, where VCF needs the calls")
            if (chromosome := fields[0].decode()) not in chromosomes:
                if not _CHROMOSOME.fullmatch(chromosome):
                    raise InputError(f"{file}, line {number}: {chromosome[:20]!r} cannot be a chromosome's name in VCF")
                chromosomes.add(chromosome)
            numbers.append(number)
    return numbers, chromosomes


def _parse(path: Path, file: str, site_lines: Sequence[int], contigs: set[str]) -> Genotypes:
    cyvcf2 = require("cyvcf2", "vcf")
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    sites: list[np.ndarray] = []
    loci, chromosomes = [], []
    haploid = failed = 0

    def place() -> str:
        known = len(sites) < len(site_lines)
        return f"{file}, line {site_lines[len(sites)]}" if known else f"{file}, site {len(sites) + 1}"

    try:
        # An absolute path, since htslib would fetch a name that looks like a URL.
        reader = cyvcf2.VCF(str(path.resolve()))
        samples = list(reader.samples)
        # On a chromosome that the header does not list, cyvcf2 overlooks a faulty line, and then crashes.
        for contig in contigs - {record["ID"] for record in reader.header_iter() if record.type == "CONTIG"}:
            reader.add_to_header(f"##contig=<ID={contig}>")
    except Exception as error:  # cyvcf2 raises the base class
        raise InputError(f"{file} has a damaged VCF header: check it with bcftools view") from error
    with closing(reader):
        try:
            for site in reader:
                alleles = _alleles(site)
                if problem := _problem(alleles, len(site.ALT)):
                    raise InputError(f"{place()}: {problem}")
                single = alleles[:, 1] == _NO_ALLELE
                haploid += int(np.count_nonzero(single & (alleles[:, 0] >= 0)))
                failed += site.FILTER is not None
                loci.append(site.ID or f"{site.CHROM}:{site.POS}")
                chromosomes.append(site.CHROM)
                sites.append(np.where(single[:, None], 0, alleles[:, :2] + 1).astype(np.uint16))
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{place()} is not valid VCF: calls look like 0/1, 1|1 or ./.") from error
    if not sites:
        raise InputError(f"{file} holds no sites")
    calls = np.stack(sites, axis=1)
    notes = blank_half_calls(calls)
    if haploid:
        notes += (f"haploid calls are taken as missing: {haploid:,}",)
    if failed:
        notes += (f"sites whose FILTER is not PASS are used like the others: {failed:,}",)
    return Genotypes(calls, samples, loci, ["all"], np.zeros(len(samples), int), chromosomes, notes)


def _alleles(site: Any) -> np.ndarray:
    """(sample, allele), with at least two columns; none if the site has no calls."""
    if "GT" not in site.FORMAT:
        return np.empty((0, 2), np.int16)
    alleles = site.genotype.array()
    alleles[:, -1] = _NO_ALLELE  # this column told whether the call is phased
    return alleles


def _problem(alleles: np.ndarray, alternatives: int) -> str:
    if not len(alleles):
        return "FORMAT has no GT: call genotypes first"
    if (alleles[:, 2:] > _NO_ALLELE).any():
        return "a call has more than two alleles: only diploids can be analysed"
    if alleles.max() > alternatives or alleles.min() < _NO_ALLELE:
        return f"a call names an allele beyond the {alternatives} in ALT: correct the call or ALT"
    return ""


def vcf_lines(genotypes: Genotypes, title: str) -> Iterator[str]:
    """Alleles are given arbitrary bases, and loci without a chromosome one each."""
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
    return distinct(["_".join(name.split()) for name in genotypes.samples])


def _word(name: str) -> str:
    return re.sub(r"[^\w.+-]", "_", name)
