"""What a column's header says that it holds."""

import re

from sweep.formats.genotypes.calls import shared_start
from sweep.formats.tables.cells import fold

_ENDING = r"s?(id|name|code|no|nr|num|number|label)?"
_SAMPLE = re.compile(
    r"id|iid|label|names?|nom|nombre|(ind(iv(idu(al|o)?)?)?|sample|specimen|animal|fish|echantillon|muestra)" + _ENDING
)
_POPULATION = re.compile(r"(pop(ulat(ion)?|n|olazione|ulacao)?|poblacion|strat(a|um)|deme)s?(id|name|code|data|info)?")
_PLACE = re.compile(
    r"(sampl(e|ing)|collection)?(subpop(ulation)?|sit(e|i?o)|lieu|loc(data|ation|ality|alite|alidad)|colony|groupe?"
    r"|grupo|cluster|river|stream|lake|island|region|area|stock|breed|collection|station|origin|country)" + _ENDING
)
_TIME = re.compile(r"(birth|sampl(e|ing)|collection)?(year|yr|annee|ano|cohort|generation|season)")
_DESCRIPTION = re.compile(
    r"(sexe?|sexo|sesso|gender|age|stage|(total|fork|body)?(length|weight|mass|size)(mm|cm|m|g|kg)?|depth|elevation"
    r"|altitude|(decimal)?(lat(itude)?|long?(itude)?)(dd)?|(utm|coord)?[xy](coord)?|easting|northing|plate|well|lane"
    r"|barcode|tissue|notes?|comments?|remarks?|(pop)?flag|phenotype|(sampl(e|ing)|collection|capture)?date|month|day"
    r"|mother|father|dam|sire|ploidy|missing)"
)
_LOCUS = re.compile(r"(locus|loci|marker|snp|assay)(id|name)?")
# What R and pandas put in the place of an empty header.
_FILLER = re.compile(r"X(\.\d+)?|\.\.\.\d+|Unnamed: \d+|NA\.?(\.\d+)?")
_ALLELE_ENDING = re.compile(r"(\s+\(?(a|allele))?[\s_.(-]*$", re.IGNORECASE)
_UNIT = re.compile(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]$")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]")
_NO_LOCUS = re.compile("|".join(pattern.pattern for pattern in (_SAMPLE, _POPULATION, _PLACE, _TIME, _DESCRIPTION)))
_USUAL_ENDINGS = {("", ""), ("a", "b"), ("1", "2"), ("", "1"), ("", "2"), ("", "b"), ("0", "1"), ("x", "y")}


def key(title: str) -> str:
    """Returns a title without case, accents, punctuation or a unit in brackets."""
    name = _UNIT.sub("", title) if title.endswith((")", "]")) else title
    return _NOT_ALPHANUMERIC.sub("", name.lower() if name.isascii() else fold(name))


def names_samples(title: str) -> bool:
    """Tells whether a title is a word such as ID, sample or fish."""
    return bool(_SAMPLE.fullmatch(key(title)))


def names_populations(title: str) -> bool:
    """Tells whether a title is a word such as pop, stratum or deme."""
    return bool(_POPULATION.fullmatch(key(title)))


def names_places(title: str) -> bool:
    """Tells whether a title is a word such as site, river or stock, which may stand for the population."""
    return bool(_PLACE.fullmatch(key(title)))


def names_times(title: str) -> bool:
    """Tells whether a title is a word such as year, cohort or season."""
    return bool(_TIME.fullmatch(key(title)))


def names_loci(title: str) -> bool:
    """Tells whether a title is a word such as locus or marker, as in a table with a row for each locus."""
    return bool(_LOCUS.fullmatch(key(title)))


def describes_samples(title: str) -> bool:
    """Tells whether a title is of sex, size, coordinates or the like, which are neither loci nor populations."""
    return bool(_DESCRIPTION.fullmatch(key(title)))


def is_no_locus(title: str) -> bool:
    """Tells whether a title names samples, populations, places or times, or describes the samples."""
    return bool(_NO_LOCUS.fullmatch(key(title)))


def is_blank(title: str) -> bool:
    """Tells whether a title is empty, or what R or pandas put in the place of an empty one."""
    return not title or bool(_FILLER.fullmatch(title))


def pair_endings(first: str, second: str) -> tuple[str, str]:
    """Returns two titles without their common start and end: a and b, for Ots3_a and Ots3_b."""
    start = len(shared_start([first, second]))
    first, second = first[start:], second[start:]
    end = len(shared_start([first[::-1], second[::-1]]))
    return first[: len(first) - end].lower().strip(" _.-"), second[: len(second) - end].lower().strip(" _.-")


def are_usual_pair(first: str, second: str) -> bool:
    """Tells whether two titles are as the two columns of one locus commonly have them."""
    if not first:
        return False
    if is_blank(second):
        return not is_blank(first) or not second
    return pair_endings(first, second) in _USUAL_ENDINGS and bool(locus_name(first, second))


def locus_name(first: str, second: str) -> str:
    """Returns the name of the locus whose two columns have these titles."""
    if first == second or is_blank(second):
        return first
    stem = shared_start([first, second])
    if not stem or re.fullmatch(r"allele[\s_.-]*", stem, re.IGNORECASE):  # a_Ots3 and b_Ots3
        return shared_start([first[::-1], second[::-1]])[::-1].lstrip(" _.-") or stem.strip(" _.-")
    return _ALLELE_ENDING.sub("", stem, count=1) or stem
