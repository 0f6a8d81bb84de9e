"""Which columns of a table are loci, and how they hold a call.

A call is one sample's two alleles at a locus. It lies in one cell, in two columns or in two rows. `pairs` always
lists the first column of each two whose headers name one locus.
"""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.layout import setting
from sweep.formats.genotypes.tabular import titles
from sweep.formats.genotypes.tabular.alleles import Kind, allele_name
from sweep.formats.genotypes.tabular.table import Roles, Table, are_in_pairs

DESCRIPTION = "headed as something other than a locus"

_ENOUGH_SAMPLES = 10
_COLUMNS_LOOKED_AT = 2400  # for what all headers have in common; a multiple of any ploidy


class NoLoci(InputError):
    """No column holds genotypes, so the file may be in another format."""


def find_loci(table: Table, roles: Roles) -> None:
    """Fills in the loci of `roles`, whose sample column and stated columns are set."""
    rows_in_pairs = roles.sample is not None and are_in_pairs(table.body.column(roles.sample))
    columns = _candidates(table, roles, rows_in_pairs)
    stated = table.layout.columns_per_locus
    counts = table.kind_counts
    calls = [column for column in columns if counts[Kind.CALL, column] > counts[Kind.ALLELE : Kind.CALL, column].sum()]
    if table.layout.format == "counts":
        _one_column_each(table, roles, columns, [column for column in columns if _holds_counts(table, column)])
    elif calls and 2 * len(_pairs_by_title(table, columns)) <= len(calls) + 2 and stated != 2:
        _one_column_each(table, roles, columns, _with_usual_separator(table, calls))
    else:
        _without_separators(table, roles, columns, rows_in_pairs)
    if roles.columns_per_locus == 1:
        roles.locus_names = [table.titles[column] for column in roles.loci]
    else:
        firsts, seconds = ([table.titles[column] for column in roles.loci[side::2]] for side in (0, 1))
        names = [titles.locus_name(first, second) or first for first, second in zip(firsts, seconds, strict=True)]
        stay_distinct = len(set(names)) >= len(set(firsts))  # F11, F12, F13 and F14 are not F1 twice
        roles.locus_names = names if stay_distinct else firsts
    roles.locus_names = [name or str(number) for number, name in enumerate(roles.locus_names, start=1)]
    _check_skipped(table, roles)


def _candidates(table: Table, roles: Roles, rows_in_pairs: bool) -> list[int]:
    """Returns the columns that mostly hold alleles or calls, and that nothing else claims."""
    first, last = table.stated("first_locus"), table.stated("last_locus")
    if last is not None and _has_untitled_second_column(table, last):
        last += 1
    _ignore_outside(table, roles, first, last)
    counts = table.kind_counts
    mostly_text = counts[Kind.OTHER] > counts[Kind.ALLELE : Kind.OTHER].sum(axis=0)
    all_stated = first is not None and last is not None
    columns: list[int] = []
    for column in range(first or 0, table.width):
        title = table.titles[column]
        if column in (roles.sample, roles.population) or column in roles.ignored:
            continue
        follows_title = columns[-1:] == [column - 1] and not titles.is_blank(table.titles[column - 1])
        if table.is_empty[column] and not title and not (follows_title and table.is_empty[column - 1]):
            continue
        if column in (first, last) or all_stated:
            columns.append(column)
        elif mostly_text[column]:
            roles.ignored[column] = DESCRIPTION if titles.is_no_locus(title) else "holds no alleles"
        elif not titles.is_no_locus(title) or _is_locus_despite_title(table, column, follows_title, rows_in_pairs):
            columns.append(column)
        else:
            roles.ignored[column] = DESCRIPTION
    if not columns:
        raise NoLoci(f"{table.file} has no column of genotypes: write them as 100/102, or as one allele a column")
    return columns


def _has_untitled_second_column(table: Table, column: int) -> bool:
    following = column + 1
    if following == table.width or not table.titles[column]:
        return False
    return not table.titles[following] and not table.is_empty[following]


def _ignore_outside(table: Table, roles: Roles, first: int | None, last: int | None) -> None:
    if first is not None:
        roles.ignore((column for column in range(first) if not table.is_empty[column]), "before layout.first_locus")
    if last is not None:
        roles.ignore(range(last + 1, table.width), "after layout.last_locus")


def _is_locus_despite_title(table: Table, column: int, follows_title: bool, rows_in_pairs: bool) -> bool:
    title, after = table.titles[column], table.titles[column + 1 : column + 2]
    if title == "X" and follows_title and after != ["Y"] and "X.1" in table.titles:  # R's name for an empty header
        return True
    if len(title) == 1 and table.titles[max(0, column - 1) : column + 2].count(title) == 2:  # a locus named X
        return True
    # What differs between the two rows of a sample does not describe it.
    return rows_in_pairs and bool((table.codes[::2, column] != table.codes[1::2, column]).any())


def _without_separators(table: Table, roles: Roles, columns: list[int], rows_in_pairs: bool) -> None:
    """Fills in the loci where calls are not written as 100/102: in two columns, in two rows, or joined as 100102."""
    stated = table.layout.columns_per_locus
    pairs = _pairs_by_title(table, columns)
    mostly_paired = 4 * len(pairs) > len(columns) and len(pairs) > 1
    if stated == 2:
        _two_columns_each(table, roles, columns, pairs)
        return
    if rows_in_pairs and (stated == 1 or 2 * len(pairs) < len(columns) - 1 or len(pairs) < 2):
        roles.loci, roles.rows_per_sample = columns, 2
        return
    if rows_in_pairs and _repeats_labels(table, roles):
        readings = (
            f"with two rows a sample and {len(columns):,} loci ({setting('columns_per_locus', 1)}), "
            f"or with each sample typed twice at {len(pairs):,} loci ({setting('columns_per_locus', 2)})"
        )
        # Two SNPs of one tag are headed 1004_1 and 1004_2, just as two columns of one locus may be.
        if titles.pair_endings(*table.titles[pairs[0] : pairs[0] + 2]) != ("1", "2"):
            raise InputError(f"{table.file} can be read in two ways: {readings}")
        roles.loci, roles.rows_per_sample = columns, 2
        roles.notes.append(f"{table.file} is read in the first of two ways: {readings}")
        return
    joined = [] if mostly_paired and stated is None else _joined_calls(table, columns)
    if stated == 1 or len(joined) > max(2 * len(pairs) - 1, len(columns) // 2):
        _one_column_each(table, roles, columns, joined or columns)
        _check_ends(table, roles)
    elif pairs or table.layout.first_locus is not None:
        _refuse_counts(table, columns)
        _two_columns_each(table, roles, columns, pairs)
    else:
        _refuse_counts(table, columns)
        raise NoLoci(
            f"{table.file}: columns {table.names(columns)} may hold alleles, but their headers do not pair them into "
            f"loci. If each locus has two columns, give {setting('first_locus', table.name(columns[0]))}; "
            f"if a cell holds both alleles, give {setting('columns_per_locus', 1)}"
        )


def _repeats_labels(table: Table, roles: Roles) -> bool:
    return bool((table.codes[::2, roles.sample] == table.codes[1::2, roles.sample]).all())


def _with_usual_separator(table: Table, columns: list[int]) -> list[int]:
    """Returns the columns with the commonest separator, so that a well 3-12 or a time 10:30 is not read as a call."""
    separators = {}
    for column in columns:
        codes = table.codes[:, column]
        call = table.body.words[codes[np.argmax(table.word_kinds[codes] == Kind.CALL)]]
        separators[column] = re.sub(r"[^\W_]|[\s.?*]|^-|(?<=\W)-", "", call).replace("|", "/")
    ((usual, _),) = Counter(separators.values()).most_common(1)
    return [column for column in columns if separators[column] == usual]


def _holds_counts(table: Table, column: int) -> bool:
    return {allele_name(value) for value in table.values(column)} <= {"1", "2"}


def _refuse_counts(table: Table, columns: list[int]) -> None:
    """Refuses columns that seem to count alleles as 0, 1 and 2, since each 0 would be read as missing.

    A 0 that does mean missing fills both columns of a locus, so lone zeros are the sign of counts.
    """
    some = columns[-200:]
    if len(some) < 3 or not all(_holds_counts(table, column) for column in some[len(some) // 2 :]):
        return
    zeros = np.array([word == "0" for word in table.body.words])[table.codes[:, some[len(some) % 2 :]]]
    pairs = _pairs_by_title(table, columns)
    if (zeros[:, ::2] != zeros[:, 1::2]).mean() > 0.05 and 2 * len(pairs) < len(columns) - 1:
        raise InputError(
            f"{table.file} seems to count alleles as 0, 1 and 2: if 1 is the heterozygote, give "
            f"{setting('format', 'counts')}; the presence and absence of bands cannot be analysed"
        )


def _joined_calls(table: Table, columns: list[int]) -> list[int]:
    """Returns the columns of calls such as 100102, 0102 or AG.

    102 may be one allele, or 0102 without its first zero. It is taken for a call only if every value has 0 as its
    second digit and the column has a homozygote, such as 101.
    """
    joined = []
    for column in columns:
        if table.kind_counts[Kind.JOINED, column] > table.kind_counts[Kind.ALLELE, column]:
            values = [value.partition(".")[0] for value in table.values(column)]
            lost_zeros = all(value[1:2] == "0" for value in values) and any(value[:1] == value[2:] for value in values)
            if lost_zeros or any(len(value) > 3 or value.isalpha() for value in values):
                joined.append(column)
    return joined


def _pairs_by_title(table: Table, columns: list[int]) -> list[int]:
    """Returns the first column of each pair whose headers name one locus, in a usual way or as most others do."""
    neighbours = [first for first, second in pairwise(columns) if second == first + 1]
    first_neighbours = neighbours[:_COLUMNS_LOOKED_AT]
    endings = Counter(titles.pair_endings(*table.titles[column : column + 2]) for column in first_neighbours)
    looked_at = min(len(columns), _COLUMNS_LOOKED_AT)
    commonest = [ending for ending, count in endings.most_common(1) if 3 * count > looked_at > 2]
    pairs: list[int] = []
    for column in neighbours:
        if pairs[-1:] == [column - 1]:
            continue
        first, second = table.titles[column : column + 2]
        name = titles.locus_name(first, second)
        if len(name) > 1 and titles.is_no_locus(name):  # length1 and length2
            continue
        is_like_most = titles.pair_endings(first, second) in commonest and bool(name)
        if is_like_most or titles.are_usual_pair(first, second):
            pairs.append(column)
    return pairs


def _one_column_each(table: Table, roles: Roles, columns: list[int], loci: list[int]) -> None:
    """Takes all `columns` from the first of `loci` to the last as loci, so that a faulty one is refused, not lost."""
    if not loci:
        raise InputError(f"{table.file} has no column of 0, 1 and 2: leave out layout.format")
    first = columns[0] if table.layout.first_locus is not None else loci[0]
    last = columns[-1] if table.layout.last_locus is not None else loci[-1]
    roles.loci = [column for column in columns if first <= column <= last]
    roles.ignore((column for column in columns if not table.is_empty[column]), "holds no calls")


def _check_ends(table: Table, roles: Roles) -> None:
    """Refuses a first or last locus whose halves have nothing in common, as with a tag number or a date."""
    for field, column in (("first_locus", roles.loci[0]), ("last_locus", roles.loci[-1])):
        values = [value for value in table.values(column) if value.isdecimal()]
        if getattr(table.layout, field) is not None or len(table.body) < _ENOUGH_SAMPLES or len(values) < 3:
            continue
        digits = (max(map(len, values)) + 1) // 2
        if {value[:-digits].lstrip("0") for value in values}.isdisjoint(
            value[-digits:].lstrip("0") for value in values
        ):
            name = table.name(column)
            raise InputError(
                f"{table.file} can be read in two ways: column {name} is a locus without homozygotes "
                f"({setting(field, name)}), or a number that describes the samples ({setting('ignore', name)})"
            )


def _two_columns_each(table: Table, roles: Roles, columns: list[int], pairs: list[int]) -> None:
    roles.columns_per_locus = 2
    _refuse_polyploids(table, columns, pairs)
    paired = [column for first in pairs for column in (first, first + 1)]
    is_stated = bool(table.layout.stated(["first_locus", "last_locus", "columns_per_locus"]))
    doubtful = _doubtful_columns(table, columns, paired)
    leaves_out_stated = any(table.stated(end) not in (None, *paired) for end in ("first_locus", "last_locus"))
    if paired and not doubtful and not leaves_out_stated:
        roles.loci = paired
        roles.ignore((column for column in columns if not table.is_empty[column]), "not one of a pair of columns")
        return
    names = [table.name(column) for column in doubtful[:40]]
    if is_stated and len(columns) % 2 == 0 and _keeps_pairs(columns, pairs):
        roles.loci = columns
    elif not paired:
        raise InputError(
            f"{table.file}: {len(columns):,} columns from {table.name(columns[0])} to {table.name(columns[-1])} cannot "
            "be two for each locus: give layout.first_locus and layout.last_locus, and any others in layout.ignore"
        )
    elif len(doubtful) % 2 or not doubtful:
        odd = doubtful or sorted(set(columns) - set(paired))
        raise InputError(
            f"{table.file}: each locus needs two columns, and {table.names(odd)} cannot be paired: "
            f"{setting('ignore', [table.name(column) for column in odd[:40]])} leaves that out"
        )
    else:
        first, last = min(doubtful[0], paired[0]), max(doubtful[-1], paired[-1])
        raise InputError(
            f"{table.file} can be read in two ways, as the headers of {table.names(doubtful)} do not pair them: with "
            f"those as loci too ({setting('first_locus', table.name(first))} {setting('last_locus', table.name(last))})"
            f", or without them ({setting('ignore', names)})"
        )


def _refuse_polyploids(table: Table, columns: list[int], pairs: list[int]) -> None:
    """Refuses headers such as A_1, A_2, A_3, A_4, B_1, …, which would be read as two diploid loci for each."""
    if len(pairs) < 2 or table.layout.columns_per_locus is not None:
        return
    headers = [table.titles[column] for column in columns[:_COLUMNS_LOOKED_AT]]
    stems = [header.rstrip("abcdefABCDEF") for header in headers]
    if len(set(stems)) == len(stems):
        stems = [re.sub(r"[_.-][1-8]$", "", header) for header in headers]
    sizes = Counter(stems)
    if "" not in sizes and len(sizes) > 1 and len(set(sizes.values())) == 1 and sizes[stems[0]] > 2:
        raise InputError(
            f"{table.file} has {sizes[stems[0]]} columns for each locus, and only diploids can be "
            f"analysed: if every two columns are a locus, give {setting('columns_per_locus', 2)}"
        )


def _keeps_pairs(columns: list[int], pairs: list[int]) -> bool:
    """Tells whether taking the columns two by two agrees with most of the pairs that their headers make."""
    return 2 * len(set(pairs) & set(columns[::2])) >= len(pairs)


def _doubtful_columns(table: Table, columns: list[int], paired: list[int]) -> list[int]:
    """Unpaired columns that may belong to a locus: those among the loci, and neighbours that share their values."""
    if not paired:
        return columns
    unpaired = {column for column in np.setdiff1d(columns, paired).tolist() if not table.is_empty[column]}
    doubtful = {column for column in unpaired if paired[0] < column < paired[-1]}
    for column in unpaired - doubtful:
        if titles.is_no_locus(table.titles[column].rstrip("12")):
            continue
        if column + 1 in unpaired:
            first, second = table.values(column), table.values(column + 1)
            if len(first | second) > 1 and 2 * len(first & second) >= min(len(first), len(second)) > 0:
                doubtful |= {column, column + 1}
    return sorted(doubtful)


def _check_skipped(table: Table, roles: Roles) -> None:
    """Warns where a header was overruled, or a column among the loci was passed over."""
    if roles.rows_per_sample == 2 and not table.layout.stated(["first_locus", "last_locus"]):
        overruled = [column for column in roles.loci if titles.is_no_locus(table.titles[column])]
        if overruled:
            names = [table.name(column) for column in overruled]
            roles.notes.append(
                f"column {table.names(overruled)} is read as a locus despite its header, as it differs between a "
                f"sample's two rows: {setting('ignore', names)} leaves it out"
            )
    stated = set(table.stated_ignored())
    among = [column for column in sorted(roles.ignored) if roles.loci[0] < column < roles.loci[-1]]
    if skipped := [column for column in among if column not in stated and not table.is_empty[column]]:
        roles.notes.append(f"columns among the loci are ignored, as they do not look like loci: {table.names(skipped)}")
