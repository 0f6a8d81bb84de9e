"""Formats that are not read, each named with the way to one that is."""

import re
from pathlib import Path

from sweep.errors import InputError

_PLINK = "convert it with plink --make-bed"
_EXPORT = "export the genotypes as Genepop or VCF"
_BY_START = {
    rb"\x6c\x1b[\x02-\x20]": ("PLINK 2's .pgen", "convert it with plink2 --make-bed"),
    rb"BAM\x01|CRAM|@HD\t|@SQ\t": ("an alignment of reads", "call genotypes first"),
    rb"RD[XA]\d\n|X\n\0\0\0": ("saved by R", _EXPORT),
    rb"BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!": ("compressed, but not by gzip", "unpack it"),
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Excel file", "save it as .xlsx or CSV"),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file itself"),
    rb"(?i)\s*#nexus": ("NEXUS", _EXPORT),
    rb">\S[^\n]*\n[ACGTNacgtn-]{10}": ("FASTA", "call genotypes first"),
    rb"rs#\s+alleles": ("HapMap's format", _EXPORT),
    rb"FID\s+IID\s+PAT\s+MAT": ("PLINK's .raw", "give the .bed or .ped that it came from"),
}
_BY_SUFFIX = {
    ".tped": ("PLINK's transposed format", _PLINK),
    ".lgen": ("PLINK's long format", _PLINK),
    ".bim": ("PLINK's list of loci", "give the .bed beside it"),
    ".fam": ("PLINK's list of samples", "give the .bed beside it"),
    ".map": ("PLINK's list of loci", "give the .ped beside it"),
    ".012": ("VCFtools' counts of alleles", "give the VCF file that it came from"),
    ".zip": ("a zip archive", "unpack it"),
}


def refuse_other_format(path: Path, start: bytes) -> None:
    """Refuses a file whose first bytes or suffix show a format that is not read."""
    matches = [description for pattern, description in _BY_START.items() if re.match(pattern, start)]
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _BY_SUFFIX:
        matches.append(_BY_SUFFIX[suffix])
    if matches:
        name, advice = matches[0]
        raise InputError(f"{path.name} is {name}, which is not read: {advice}")


class UnknownFormat(InputError):
    """Nothing in the file looks like genotypes."""


def unknown_format(file: str) -> UnknownFormat:
    """Returns the error for a file in no known format, which lists the known ones."""
    return UnknownFormat(
        f"{file} is in an unknown format: it is not a Genepop, FSTAT or VCF file, nor PLINK, STRUCTURE, GenAlEx, "
        "Genetix, DArT, Arlequin or a table with a header and a row for each sample. If it is one of them, "
        "name it in layout.format"
    )
