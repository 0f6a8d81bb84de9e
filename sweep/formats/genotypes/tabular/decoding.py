"""The genotypes of a table whose columns have their roles."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes, numbered, ungrouped
from sweep.formats.genotypes.digits import blank_padded_half_calls, split_alleles
from sweep.formats.genotypes.layout import setting
from sweep.formats.genotypes.tabular.alleles import Kind, allele_codes, allele_name, is_allele, is_missing, split_call
from sweep.formats.genotypes.tabular.table import Roles, Table

_FEW_SAMPLES = 10
_COUNTED = {"0": ["1", "1"], "1": ["1", "2"], "2": ["2", "2"]}


def genotypes_of(table: Table, roles: Roles, format: str, zero_may_be_allele: bool = True) -> Genotypes:
    """Decodes the loci's columns, and groups the samples by the population's column if there is one."""
    cells = table.codes[:, roles.loci]
    is_used = np.zeros(len(table.body.words), bool)
    is_used[cells] = True
    decoder = _Decoder(table, roles, cells, np.flatnonzero(is_used).tolist())
    if roles.columns_per_locus == 1 and roles.rows_per_sample == 1:
        calls = decoder.whole_calls()
    else:
        calls = decoder.single_alleles(zero_may_be_allele)
    step = roles.rows_per_sample
    samples = numbered(len(calls)) if roles.sample is None else table.body.column(roles.sample)[::step]
    genotypes = ungrouped(calls, samples, roles.locus_names, format).noting(*roles.notes, *decoder.notes)
    genotypes = replace(
        genotypes.noting(*_first_locus_notes(table, roles, calls)),
        missing_codes=tuple(decoder.missing),
        account=tuple(roles.account(table)),
        grouping_notes=tuple(roles.grouping_notes),
        grouping_refusal=roles.grouping_refusal,
    )
    if roles.population is None:
        return genotypes
    labels, name = table.body.column(roles.population), table.name(roles.population)
    if labels[::step] != labels[step - 1 :: step]:
        raise InputError(
            f"{table.file}: the two rows of a sample differ in their population, column {name}: "
            f"if that is a locus, give {setting('first_locus', name)}"
        )
    grouped = genotypes.grouped(labels[::step], f"column {name}")
    return genotypes.accounting(f"column {name} ignored (names no population)") if grouped is genotypes else grouped


class _Decoder:
    """Turns the cells of the loci into calls.

    cells: (row, column) codes of the loci's columns. used: the codes that occur there.
    """

    def __init__(self, table: Table, roles: Roles, cells: np.ndarray, used: list[int]) -> None:
        self._table, self._roles, self._cells = table, roles, cells
        self._words = {code: table.body.words[code] for code in used}
        self.missing = sorted(word for word in self._words.values() if self._is_missing(word))
        self.notes: list[str] = []

    def _is_missing(self, word: str) -> bool:
        return is_missing(word, self._table.stated_missing)

    def _require(self, fits: Callable[[str], bool], expected: str) -> None:
        wrong = [code for code, word in self._words.items() if not fits(word) and not self._is_missing(word)]
        if not wrong:
            return
        row, position = np.unravel_index(np.argmax(self._cells == wrong[0]), self._cells.shape)
        word, column = self._words[wrong[0]][:20], self._table.name(self._roles.loci[position])
        raise InputError(
            f"{self._table.file}, line {self._table.body.lines[row]}: {word!r} in column {column} is not {expected}: "
            f"correct it, or give {setting('missing', word)} if it means missing, or {setting('ignore', column)} "
            "if that is no locus"
        )

    def single_alleles(self, zero_may_be_allele: bool) -> np.ndarray:
        self._require(is_allele, "an allele")
        alleles = {word for word in self._words.values() if not self._is_missing(word)}
        calls = self._paired(alleles)
        zeros = {word for word in self.missing if allele_name(word) == "0"}
        if not zeros or not zero_may_be_allele or "0" in self._table.stated_missing:
            return calls
        with_zero = self._paired(alleles | zeros)
        if not _zero_is_allele(calls, with_zero):
            return calls
        self.missing = [word for word in self.missing if word not in zeros]
        self.notes.append(f"0 is read as an allele: if it means missing, give {setting('missing', 0)}")
        return with_zero

    def _paired(self, alleles: set[str]) -> np.ndarray:
        """Calls from cells of one allele each. Any word that is not among `alleles` is missing."""
        codes = allele_codes(alleles, self._table.file)
        by_word = np.zeros(len(self._table.body.words), np.uint16)
        by_word[list(self._words)] = [codes.get(word, 0) for word in self._words.values()]
        values = by_word[self._cells]
        if self._roles.rows_per_sample == 2:
            return np.stack([values[::2], values[1::2]], axis=-1)
        return np.ascontiguousarray(values).reshape(len(values), -1, 2)

    def whole_calls(self) -> np.ndarray:
        if self._table.layout.format == "counts":
            return self._counted()
        stated = self._table.stated_missing
        typed = {code: word for code, word in self._words.items() if not self._is_missing(word)}
        numbers = sum(word.removesuffix(".0").isdecimal() for word in typed.values())
        if 2 * numbers > len(typed) and not (self._table.word_kinds[list(typed)] == Kind.CALL).any():
            return self._joined_digits(typed)

        def alleles_of(word: str) -> list[str]:
            return split_call(word, stated) or (list(word) if len(word) == 2 and word.isalpha() else [])

        self._require(lambda word: bool(alleles_of(word)), "a call of two alleles, such as 100/102")
        pairs = {code: alleles_of(word) for code, word in typed.items()}
        alleles = {allele for pair in pairs.values() for allele in pair}
        known = {allele for allele in alleles if not self._is_missing(allele)}
        if ["0", "1"] in pairs.values() and "0" not in stated and known <= {"1", "2", "3"}:  # as in a VCF file
            known.add("0")
            self.notes.append(f"0 is read as an allele: if it means missing, give {setting('missing', 0)}")
        self.missing += sorted(typed[code] for code, pair in pairs.items() if known.isdisjoint(pair))
        return self._from_pairs(pairs, known)

    def _counted(self) -> np.ndarray:
        self._require(lambda word: allele_name(word) in _COUNTED, "0, 1 or 2")
        counts = set(_COUNTED) - self._table.stated_missing
        self.missing = [word for word in self.missing if allele_name(word) not in counts]
        names = {code: allele_name(word) for code, word in self._words.items()}
        return self._from_pairs({code: _COUNTED[name] for code, name in names.items() if name in counts}, {"1", "2"})

    def _from_pairs(self, pairs: dict[int, list[str]], alleles: set[str]) -> np.ndarray:
        codes = allele_codes(alleles, self._table.file)
        by_word = np.zeros((len(self._table.body.words), 2), np.uint16)
        for code, pair in pairs.items():
            by_word[code] = [codes.get(allele, 0) for allele in pair]
        return np.ascontiguousarray(by_word[self._cells])

    def _joined_digits(self, typed: dict[int, str]) -> np.ndarray:
        """Decodes calls such as 100102. A locus's longest call tells its digits, as leading zeros may be lost."""
        typed = {code: word.removesuffix(".0") for code, word in typed.items()}
        fitting = {self._words[code] for code, word in typed.items() if word.isdecimal() and len(word) <= 6}
        self._require(fitting.__contains__, "a call of two alleles, such as 100102")
        values, lengths = np.zeros((2, len(self._table.body.words)), np.uint32)
        values[list(typed)] = [int(word) for word in typed.values()]
        lengths[list(typed)] = [len(word) for word in typed.values()]
        numbers, widths = np.ascontiguousarray(values[self._cells]), lengths.astype(np.uint8)[self._cells]
        digits = np.maximum((widths.max(axis=0) + 1) // 2, 1)
        # 1002 is 10/02 or 001/002. Only the right reading finds homozygotes.
        for locus in np.flatnonzero(digits == 2).tolist():
            written = numbers[numbers[:, locus] > 0, locus]
            if (written > 1000).all() and (written // 100 % 10 == 0).all() and not (written % 101 == 0).any():
                digits[locus] = 3 if (written % 1001 == 0).any() else 2
        self.notes += blank_padded_half_calls(numbers, widths, 2 * digits, self._roles.locus_names)
        calls = split_alleles(numbers, digits.astype(int))
        stated = [int(code) for code in self._table.stated_missing if code.isdecimal() and len(code) <= 3]
        for code in stated:
            if (calls == code).any():
                calls[calls == code] = 0
                self.missing.append(str(code))
        return calls


def _zero_is_allele(calls: np.ndarray, with_zero: np.ndarray) -> bool:
    """Tells whether 0 is an allele, as ipyrad writes it beside -9, and not missing, as in Stacks and PLINK.

    Missing alleles come in pairs.
    """
    first, second = ((calls[..., side] == 0) & (with_zero[..., side] > 0) for side in (0, 1))
    half, whole = np.count_nonzero(first != second), np.count_nonzero(first & second)
    has_another_code = not with_zero.all()
    return bool((calls == 1).any() and (10 * half > whole or (has_another_code and calls.max() <= 3)))


def _first_locus_notes(table: Table, roles: Roles, calls: np.ndarray) -> list[str]:
    """Notes a first locus without heterozygotes: with two rows a sample, a column of populations reads so."""
    if table.layout.first_locus is not None or not any(table.titles):
        return []
    heterozygotes = np.count_nonzero(calls[..., 0] != calls[..., 1], axis=0)
    if heterozygotes[0] or np.median(heterozygotes) <= _FEW_SAMPLES / 2 or len(np.setdiff1d(calls[:, 0], [0])) < 2:
        return []
    name = table.name(roles.loci[0])
    return [
        f"the first locus, {roles.locus_names[0]}, has no heterozygotes: if it is the population, give "
        f"{setting('population', name)}, or else {setting('ignore', name)} if it is no locus"
    ]
