"""The calls of a VCF or BCF file, and their depths, as htslib reads them."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, require
from sweep.formats.genotypes.calls import UNKNOWN_DEPTH, Genotypes, ungrouped

_NO_ALLELE = -2  # htslib's filler where a call has fewer alleles than the site's longest
_CALLS_AT_A_TIME = 2**18


class Unparsed(InputError):
    """htslib gave up, perhaps over something other than the calls."""


def failed_filter_notes(count: int) -> tuple[str, ...]:
    """Returns a note of how many sites failed their filters, if any did."""
    return (f"sites whose FILTER is not PASS are used like the others: {count:,}",) if count else ()


def read_calls(path: Path, file: str, site_lines: Sequence[int], contigs: set[str]) -> Genotypes:
    """Reads the calls and depths of every site. `site_lines` are the sites' line numbers, for messages."""
    cyvcf2 = require("cyvcf2", "vcf")
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    try:
        # An absolute path, since htslib would fetch a name that looks like a URL.
        reader = cyvcf2.VCF(str(path.resolve()))
        samples = list(reader.samples)
        # On a chromosome that the header does not list, cyvcf2 overlooks a faulty line, and then crashes.
        for contig in contigs - {record["ID"] for record in reader.header_iter() if record.type == "CONTIG"}:
            reader.add_to_header(f"##contig=<ID={contig}>")
    except Exception as error:  # cyvcf2 raises the base class
        raise Unparsed(f"{file} has a damaged VCF header: check it with bcftools view") from error
    sites = _Sites(len(samples), file, site_lines)
    with closing(reader):
        try:
            for site in reader:
                sites.add(site)
        except InputError:
            raise
        except Exception as error:
            raise sites.unparsed() from error
    if len(sites.loci) < len(site_lines):
        raise sites.unparsed()
    if not sites.loci:
        raise InputError(f"{file} holds no sites")
    calls, depths = sites.arrays()
    genotypes = replace(ungrouped(calls, samples, sites.loci, "VCF"), chromosomes=sites.chromosomes, depths=depths)
    genotypes = replace(genotypes, missing_codes=("./.",)).accounting("calls from GT")
    if sites.haploid:
        genotypes = genotypes.noting(f"haploid calls are taken as missing: {sites.haploid:,}")
    return genotypes.noting(*failed_filter_notes(sites.failed))


class _Sites:
    """Sites are checked and packed a block at a time, since a genome has millions."""

    def __init__(self, samples: int, file: str, lines: Sequence[int]) -> None:
        self.loci: list[str] = []
        self.chromosomes: list[str] = []
        self.haploid = self.failed = 0
        self._file, self._lines = file, lines
        size = max(1, _CALLS_AT_A_TIME // max(1, samples))
        self._alleles, self._alternatives = np.empty((size, samples, 2), np.int16), np.empty(size, int)
        self._depths = np.full((size, samples), -1, np.int32)
        self._filled, self._has_depths = 0, False
        self._blocks: list[tuple[np.ndarray, np.ndarray]] = []

    def _place(self, site: int) -> str:
        return (
            f"{self._file}, line {self._lines[site]}" if site < len(self._lines) else f"{self._file}, site {site + 1}"
        )

    def unparsed(self) -> Unparsed:
        return Unparsed(f"{self._place(len(self.loci))} is not valid VCF: calls look like 0/1, 1|1 or ./.")

    def add(self, site: Any) -> None:
        fields = site.FORMAT
        if "GT" not in fields:
            raise InputError(f"{self._place(len(self.loci))}: FORMAT has no GT: call genotypes first")
        alleles = site.genotype.array()  # its last column tells whether the call is phased
        if alleles.shape[1] == 2:
            alleles[:, 1] = _NO_ALLELE
        elif alleles.shape[1] > 3 and (alleles[:, 2:-1] > _NO_ALLELE).any():
            raise InputError(
                f"{self._place(len(self.loci))}: a call has more than two alleles: only diploids can be analysed"
            )
        self._alleles[self._filled], self._alternatives[self._filled] = alleles[:, :2], len(site.ALT)
        if "DP" in fields or "AD" in fields:
            self._add_depths(site, fields)
        self.failed += site.FILTER is not None
        chromosome = site.CHROM
        self.loci.append(site.ID or f"{chromosome}:{site.POS}")
        self.chromosomes.append(self.chromosomes[-1] if [chromosome] == self.chromosomes[-1:] else chromosome)
        self._filled += 1
        if self._filled == len(self._alleles):
            self._pack()

    def _add_depths(self, site: Any, fields: list[str]) -> None:
        """Stores a site's depths: DP, or else the sum of AD. htslib makes what is unknown negative."""
        self._has_depths = True
        depths = self._depths[self._filled]
        for field in ("DP", "AD"):
            if field in fields and depths.min() < 0:
                counts = site.format(field)
                if counts.dtype.kind == "i":
                    total = counts[:, 0] if counts.shape[1] == 1 else np.maximum(counts, 0).sum(axis=1)
                    np.copyto(depths, total, where=(depths < 0) & (counts[:, 0] >= 0), casting="unsafe")
                elif self._lines:  # declared as something else, or not at all
                    raise self.unparsed()

    def _pack(self) -> None:
        alleles, depths = self._alleles[: self._filled], self._depths[: self._filled]
        highest = alleles.max(axis=(1, 2))
        wrong = (highest > self._alternatives[: self._filled]) | (alleles.min(axis=(1, 2)) < _NO_ALLELE)
        if wrong.any():
            site = int(wrong.argmax())
            raise InputError(
                f"{self._place(len(self.loci) - self._filled + site)}: a call names an allele beyond the "
                f"{self._alternatives[site]} in ALT: correct the call or ALT"
            )
        single = alleles[..., 1] == _NO_ALLELE
        self.haploid += int(np.count_nonzero(single & (alleles[..., 0] >= 0)))
        alleles[single] = -1
        calls = (alleles + 1).astype(np.uint8 if highest.max() < 255 else np.uint16)
        known = np.where((depths < 0) | (depths > UNKNOWN_DEPTH), UNKNOWN_DEPTH, depths).astype(np.uint8)
        self._blocks.append((calls.swapaxes(0, 1).copy(), known.T.copy()))
        depths[:] = -1
        self._filled = 0

    def arrays(self) -> tuple[np.ndarray, np.ndarray | None]:
        if self._filled:
            self._pack()
        calls, depths = zip(*self._blocks, strict=True)
        return np.concatenate(calls, axis=1), np.concatenate(depths, axis=1) if self._has_depths else None
