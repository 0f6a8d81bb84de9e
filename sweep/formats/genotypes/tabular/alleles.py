"""What a cell can hold: an allele, a call of two alleles, or a code for missing."""

import re
from collections.abc import Collection, Iterable
from enum import IntEnum

from sweep.errors import InputError
from sweep.formats.genotypes.calls import NO_NAME

_ALLELE = re.compile(r"[0-9]{1,5}([.,][0-9]+)?|[ACGTacgt]+|[A-Za-z]")
_MISSING = NO_NAME | {"N", "NN", "na", "–", "—"}
_ZERO_OR_MARKS = re.compile(r"(-[0-9]+|0+)(\.0+)?|\*+|\?+|-+")
_JOINED = re.compile(r"[0-9]{3,6}(\.0+)?|[ACGTDIBacgt]{2}")
# Names have dashes and underscores too, so those part only two numbers or two bases.
_SEPARATORS = [
    re.compile(pattern) for pattern in (r"\s*[/|:;\\]\s*", r"\s+", r"(?<=\d)[-_,](?=\d)|(?<=[ACGT])[-_,](?=[ACGT])")
]
_MOST_CODES = 2**16


class Kind(IntEnum):
    """What a cell looks like, taken on its own."""

    MISSING = 0
    ALLELE = 1
    JOINED = 2  # 100102 or AG: a call without a separator, if it is not one allele
    CALL = 3  # 100/102
    OTHER = 4


def allele_name(cell: str) -> str:
    """Returns one name for every spelling of an allele: 098, 98 and 98.0, or a and A."""
    name = re.sub(r"[.,]0+$", "", cell).upper()
    return (name.lstrip("0") or "0") if name.isascii() and name.isdigit() else name


def is_missing(cell: str, stated: Collection[str] = ()) -> bool:
    """Tells whether a cell is a code for missing. `stated` are further codes, as `allele_name` gives them."""
    return cell in _MISSING or bool(_ZERO_OR_MARKS.fullmatch(cell)) or bool(stated and allele_name(cell) in stated)


def is_allele(cell: str, stated: Collection[str] = ()) -> bool:
    """Tells whether a cell is one allele, which may be a missing one."""
    return bool(_ALLELE.fullmatch(cell)) or is_missing(cell, stated)


def split_call(cell: str, stated: Collection[str] = ()) -> list[str]:
    """Returns the two alleles on either side of a separator, or nothing if the cell is no such call."""
    for separator in _SEPARATORS:
        alleles = separator.split(cell, maxsplit=2)
        if len(alleles) == 2 and all(is_allele(allele, stated) for allele in alleles):
            return alleles
    return []


def kind_of(cell: str, stated: Collection[str] = ()) -> Kind:
    """Returns what a cell looks like. `stated` are further codes for missing."""
    if is_missing(cell, stated):
        return Kind.MISSING
    if _JOINED.fullmatch(cell):
        return Kind.JOINED
    if _ALLELE.fullmatch(cell):
        return Kind.ALLELE
    return Kind.CALL if split_call(cell, stated) else Kind.OTHER


def allele_codes(alleles: Iterable[str], file: str) -> dict[str, int]:
    """Returns a code from 1 for each allele: a whole number's own value, or else one that is free."""
    codes: dict[str, int] = {}
    named: dict[str, list[str]] = {}
    for allele in sorted(alleles):
        name = allele_name(allele)
        if name.isascii() and name.isdigit() and len(name) < 6 and 0 < int(name) < _MOST_CODES:
            codes[allele] = int(name)
        else:
            named.setdefault(name, []).append(allele)
    taken = set(codes.values())
    if len(taken) + len(named) >= _MOST_CODES:
        raise InputError(f"{file} has over {_MOST_CODES - 1:,} different alleles, so it does not hold genotypes")
    free = (code for code in range(1, _MOST_CODES) if code not in taken)
    for spellings, code in zip(named.values(), free, strict=False):
        codes |= dict.fromkeys(spellings, code)
    return codes
