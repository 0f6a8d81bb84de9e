"""Arlequin's project files: a profile, then each population's samples on two lines each, between braces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes, distinct, numbered, ungrouped
from sweep.formats.genotypes.layout import Layout, setting
from sweep.formats.genotypes.streams import filled_lines
from sweep.formats.genotypes.tabular.alleles import allele_codes, allele_name
from sweep.formats.genotypes.tabular.cells import Cells

_PROFILE = re.compile(r"^[ \t]*\[profile\]", re.IGNORECASE | re.MULTILINE)
_SETTING = re.compile(r"""\b(\w{1,30})\s*=\s*("[^"]*"|'[^']*'|\{|[^\s#]*)""")
_NO_ALLELE = re.compile(r"\?+|-[0-9]+|0+")  # whatever MissingData says
_MOST_COPIES = 100_000  # that counts above 1 may add to the samples which are written out


@dataclass
class _Population:
    name: str
    announced: str = ""
    lines: list[tuple[int, str]] = field(default_factory=list)


def is_arlequin(text: str) -> bool:
    """Tells whether the text has Arlequin's [Profile] section near its start."""
    return bool(_PROFILE.search(text, 0, 100_000))


def parse_arlequin(text: str, layout: Layout, file: str) -> Genotypes:
    """Reads an Arlequin project of diploid genotypes. Each is repeated as often as its count says."""
    profile, populations = _sections(text, file)
    _check_profile(profile, file)
    names: list[str] = []
    copies: list[int] = []
    membership: list[int] = []

    def allele_rows() -> Iterator[tuple[int, list[str]]]:
        for position, population in enumerate(populations):
            if len(population.lines) % 2:
                raise InputError(f"{file}, line {population.lines[-1][0]}: each sample needs two lines of alleles")
            for (line, first), (next_line, second) in zip(population.lines[::2], population.lines[1::2], strict=True):
                name, count, alleles = _first_line(first, line, file)
                names.append(name)
                copies.append(count)
                membership.append(position)
                yield line, _alleles(alleles, profile)
                yield next_line, _alleles(second, profile)

    cells = Cells.of(allele_rows())
    if not any(copies) or len(cells) != 2 * len(names):
        raise InputError(f"{file} holds no samples, or one without alleles: they stand in SampleData={{ … }}")
    if sum(copies) > len(copies) + _MOST_COPIES or (sum(copies) - len(copies)) * cells.widths[0] > 10**7:
        raise InputError(f"{file}: the counts after the samples' names add up to {sum(copies):,}: correct them")
    codes = [profile.get("missingdata", "?"), *layout.missing_codes]
    if profile.get("datatype", "").upper() == "DNA":
        codes += ["N", "-"]
    calls, missing, notes = _decode(cells, codes, file)
    rows = np.repeat(np.arange(len(names)), copies)
    genotypes = ungrouped(calls[rows], [names[row] for row in rows.tolist()], numbered(calls.shape[1]), "Arlequin")
    labels = distinct([population.name for population in populations])
    sizes = np.bincount(membership, copies, len(populations)).astype(int)
    notes += _size_notes(labels, populations, sizes.tolist()) + _recessive_notes(profile)
    if len(rows) > np.count_nonzero(copies):
        genotypes = genotypes.accounting("each genotype repeated as often as its count says")
    if re.search(r"\[\[structure\]\]", text, re.IGNORECASE):
        genotypes = genotypes.accounting("[[Structure]] ignored (fstats takes groups=)")
    kept, positions = np.unique(np.array(membership)[rows], return_inverse=True)
    return replace(
        genotypes.noting(*notes),
        populations=[labels[position] for position in kept.tolist()],
        membership=positions,
        grouped_by="SampleName",
        missing_codes=missing,
    )


def _size_notes(labels: list[str], populations: list[_Population], sizes: list[int]) -> list[str]:
    notes = []
    for label, population, size in zip(labels, populations, sizes, strict=True):
        if population.announced not in ("", str(size)):
            notes.append(f"{label} has SampleSize={population.announced}, but holds {size:,} samples")
    return notes


def _recessive_notes(profile: dict[str, str]) -> list[str]:
    if profile.get("recessivedata") != "1":
        return []
    null = profile.get("recessiveallele", "null")
    return [f"the recessive allele is read like any other: {setting('missing', null)} takes it as missing"]


def _sections(text: str, file: str) -> tuple[dict[str, str], list[_Population]]:
    """Returns the settings by their names in lower case, and the populations."""
    sections = _Sections(file)
    for number, line in filled_lines(text):
        if not line.startswith("#"):
            sections.read_line(number, line)
    if sections.opened_at:
        raise InputError(f"{file}, line {sections.opened_at}: the brace after SampleData is never closed")
    return sections.profile, sections.populations


class _Sections:
    """Sorts a project's lines into settings, and the samples that stand between each population's braces."""

    def __init__(self, file: str) -> None:
        self.profile: dict[str, str] = {}
        self.populations: list[_Population] = []
        self.opened_at = 0  # the line of the brace that is open, or 0
        self._file = file
        self._population = _Population("")  # the one being read
        self._awaits_brace = False

    def read_line(self, number: int, line: str) -> None:
        if self._awaits_brace:
            if not line.startswith("{"):
                raise InputError(f"{self._file}, line {number}: the samples must follow SampleData= between braces")
            self._awaits_brace = False
            self.opened_at = number
            line = line[1:]
        if not self.opened_at:
            line = self._read_settings(number, line)
        if self.opened_at:
            self._read_samples(number, line)

    def _read_settings(self, number: int, line: str) -> str:
        """Reads settings up to a comment or an opening brace, and returns what follows that brace."""
        for match in _SETTING.finditer(line):
            if "#" in re.sub(r'"[^"]*"', "", line[: match.start()]):
                break
            name = match[1].lower()
            value = match[2].strip("\"'")
            if name == "samplename":
                if not match[2].startswith(("'", '"')):  # it runs up to a comment or the next setting
                    value = re.split(r"#|\w+\s*=", line[match.start(2) :])[0]
                self._population.name = value.strip()
            elif name == "samplesize":
                self._population.announced = value
            elif name == "sampledata" and value == "{":
                self.opened_at = number
                return line[match.end() :]
            elif name == "sampledata":
                self._awaits_brace = True
            else:
                self.profile.setdefault(name, value)
        return ""

    def _read_samples(self, number: int, line: str) -> None:
        without_comment = re.split(r"(?:^|\s)#", line, maxsplit=1)[0]
        alleles, brace, _ = without_comment.partition("}")
        if alleles.strip():
            self._population.lines.append((number, alleles.strip()))
        if brace:
            self.populations.append(self._population)
            self._population = _Population("")
            self.opened_at = 0


def _check_profile(profile: dict[str, str], file: str) -> None:
    if profile.get("datatype", "").upper() == "FREQUENCY" or profile.get("frequency", "").upper() == "REL":
        raise InputError(f"{file} is an Arlequin file of frequencies: each sample's genotypes are needed")
    if profile.get("genotypicdata") != "1":
        raise InputError(
            f"{file} is an Arlequin file of haplotypes (no GenotypicData=1): only diploids can be analysed"
        )


def _first_line(text: str, line: int, file: str) -> tuple[str, int, str]:
    """Returns a sample's name, how many have its genotype, and its first alleles."""
    words = text.split(maxsplit=2)
    if len(words) < 3 or not words[1].isdecimal() or len(words[1]) > 9:
        raise InputError(f"{file}, line {line}: expected a sample's name, a count such as 1, and then its alleles")
    return words[0], int(words[1]), words[2]


def _alleles(text: str, profile: dict[str, str]) -> list[str]:
    separator = profile.get("locusseparator", "WHITESPACE")
    if len(separator) == 1:
        text = text.replace(separator, " ")
    words = text.split()
    is_sequence = profile.get("datatype", "").upper() in ("DNA", "RFLP")
    if separator.upper() == "NONE" or (
        is_sequence and not any(word[0] == "-" and word[1:].isdecimal() for word in words)
    ):
        return list("".join(words))
    return words


def _decode(cells: Cells, missing_codes: list[str], file: str) -> tuple[np.ndarray, tuple[str, ...], list[str]]:
    """Returns the calls, the codes taken for missing, and notes. 0 is an allele if it is ever heterozygous."""
    width = cells.usual_width()
    uneven = cells.widths != width
    if uneven.any():
        row = int(uneven.argmax())
        raise InputError(
            f"{file}, line {cells.lines[row]}: {cells.widths[row]} alleles, where most lines have {width}: "
            "give each sample two lines, with one allele of every locus on each"
        )
    words = cells.matrix(width, file)
    stated = set(map(allele_name, missing_codes))
    missing = {word for word in cells.words[1:] if allele_name(word) in stated or _NO_ALLELE.fullmatch(word)}
    notes = []
    is_zero = np.array([allele_name(word) == "0" for word in cells.words])
    if is_zero.any() and "0" not in stated:
        zeros = {word for word in missing if allele_name(word) == "0"}
        first, second = is_zero[words[::2]], is_zero[words[1::2]]
        if "1" in cells.words and 10 * np.count_nonzero(first != second) > np.count_nonzero(first & second):
            missing -= zeros
        else:
            notes.append(f"0 is taken as missing, though MissingData is {missing_codes[0]}")
    codes = allele_codes(set(cells.words[1:]) - missing, file)
    by_word = np.array([codes.get(word, 0) for word in cells.words], np.uint16)
    return np.stack([by_word[words[::2]], by_word[words[1::2]]], axis=-1), tuple(sorted(missing)), notes
