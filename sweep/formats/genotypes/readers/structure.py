"""STRUCTURE files. The program is told their layout; here it is worked out, unless `layout` states it."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes, numbered, shared_start
from sweep.formats.genotypes.layout import Layout, setting
from sweep.formats.genotypes.tabular import titles
from sweep.formats.genotypes.tabular.alleles import is_allele
from sweep.formats.genotypes.tabular.cells import Cells
from sweep.formats.genotypes.tabular.decoding import genotypes_of
from sweep.formats.genotypes.tabular.samples import find_populations, stated_roles
from sweep.formats.genotypes.tabular.table import Roles, Table, are_in_pairs
from sweep.formats.tables.cells import padded
from sweep.formats.tables.sheets import Row

_MOST_ROWS_ABOVE = 3  # locus names, recessive alleles, distances
_MOST_LEADING = 8  # columns: label, population, flag, location, phenotype and extra ones
_FEW_SAMPLES = 10
_DISTANCE = re.compile(r"-?[0-9.]+(e[-+]?\d+)?", re.IGNORECASE)


def is_structure(cells: Cells, layout: Layout) -> bool:
    """Tells whether the last rows are equally long, and end in alleles."""
    last = [row.cells for row in _tidied(cells.rows(slice(-3, None)))]
    if len(cells) < 4 or not last or len({len(row) for row in last}) == len(last) or min(map(len, last)) < 3:
        return False
    if layout.stated(["first_locus", "last_locus"]):
        return True
    ends = [cell for row in last for cell in row[len(row) // 2 + 1 :][-50:] if cell not in layout.missing_codes]
    return all(is_allele(cell) and "." not in cell.removesuffix(".0") for cell in ends)


def _tidied(rows: Iterable[Row]) -> Iterator[Row]:
    """Spaces and tabs are alike to STRUCTURE, but a label between tabs may hold a space."""
    for line, cells in rows:
        first, *rest = [cell for cell in cells if cell]
        if not first.startswith("#"):
            yield Row(line, [first, *" ".join(rest).split()] if rest else first.split())


def parse_structure(cells: Cells, layout: Layout, file: str) -> Genotypes:
    """Reads a STRUCTURE file, with one or two rows a sample and with or without the names of its loci."""
    header, body = _parts(Cells.of(_tidied(cells)), file)
    width = int(body.widths[0])
    headed = max((n + 1 for n, title in enumerate(header[:_MOST_LEADING]) if _heads_no_locus(title)), default=0)
    leading_titles, locus_titles = header[:headed], header[headed:]
    if headed and _labels_lack_title(leading_titles, body):
        leading_titles = ["", *leading_titles]
    unnamed = Table(padded(leading_titles, width), body, layout, file)
    sample = unnamed.stated("id")
    if sample is None:
        sample = 1 if titles.names_populations(unnamed.titles[0]) else 0
    labels = body.column(sample)
    rows_per_sample = 2 if are_in_pairs(labels) and layout.columns_per_locus != 2 else 1
    if layout.columns_per_locus == 1 and len(labels) % 2 == 0:
        rows_per_sample = 2
    per_locus = 2 // rows_per_sample
    loci = _named_loci(locus_titles, width, per_locus, file)
    if loci:
        leading = width - per_locus * len(loci)
        names_samples = len(set(labels)) * rows_per_sample == len(labels) > _FEW_SAMPLES
        if leading < max(headed, int(names_samples)):
            raise InputError(f"{file}: its first row names too many loci: give {setting('format', 'table')}")
        locus_columns = [title for locus in loci for title in [locus, ""][:per_locus]]
        table = Table(unnamed.titles[:leading] + locus_columns, body, layout, file)
    else:
        if len(set(labels)) * rows_per_sample * 2 <= len(labels) and not layout.stated(["id", "first_locus"]):
            raise InputError(
                f"{file}: the first column does not name the samples: give layout.first_locus, and layout.id or "
                "layout.population, as columns' numbers"
            )
        table, leading = unnamed, _leading_columns(unnamed, rows_per_sample)
    roles = _roles(table, sample, leading, rows_per_sample)
    shape = "two rows a sample" if rows_per_sample == 2 else "one row a sample"
    if not loci and layout.first_locus is None:
        roles.notes.append(
            f"{file} names no loci, and is read as STRUCTURE with {shape} and {len(roles.locus_names):,} loci from "
            f"column {roles.loci[0] + 1}: {setting('first_locus', roles.loci[0] + 1)} confirms that, or give another"
        )
    genotypes = genotypes_of(table, roles, f"STRUCTURE, {shape}")
    counts_alleles = genotypes.calls.max() == 3 and any(
        note.startswith("0 is read as an allele") for note in genotypes.notes
    )
    if counts_alleles and rows_per_sample == 1 and not loci and layout.format is None:
        raise InputError(
            f"{file} seems to count alleles as 0, 1 and 2: if 1 is the heterozygote, give "
            f"{setting('format', 'counts')}; if those are three alleles, give {setting('format', 'structure')}"
        )
    return genotypes


def _labels_lack_title(leading_titles: list[str], body: Cells) -> bool:
    """Tells whether the first title belongs to the second column, as where R writes its row names."""
    if not _heads_no_locus(leading_titles[0]) or titles.names_samples(leading_titles[0]):
        return False
    if len(leading_titles) == 1 and titles.names_populations(leading_titles[0]):
        return True
    first, second = (len(set(body.column(column))) for column in (0, 1))
    return 2 * first >= len(body) and first > second


def _heads_no_locus(title: str) -> bool:
    return len(title) > 1 and titles.is_no_locus(title)


def _roles(table: Table, sample: int, leading: int, rows_per_sample: int) -> Roles:
    """Returns each column's role. `leading` columns come before the loci, unless the layout says otherwise."""
    roles = stated_roles(table)
    roles.rows_per_sample, roles.columns_per_locus = rows_per_sample, 2 // rows_per_sample
    first, last = table.stated("first_locus"), table.stated("last_locus")
    if first is not None:
        leading = first
    if last is not None and table.titles[last] and table.titles[last + 1 : last + 2] == [""]:
        last += 1
    if roles.sample is None and sample < leading and sample != roles.population and sample not in roles.ignored:
        roles.sample = sample
    taken = {roles.sample, roles.population, *roles.ignored}
    end = table.width if last is None else last + 1
    roles.loci = [column for column in range(leading, end) if column not in taken]
    if not roles.loci or len(roles.loci) % roles.columns_per_locus:
        raise InputError(
            f"{table.file}: {len(roles.loci):,} columns from number {leading + 1} on cannot be two for each locus: "
            "give layout.first_locus and layout.last_locus"
        )
    names = [table.titles[column] for column in roles.loci[:: roles.columns_per_locus]]
    roles.locus_names = names if all(names) else numbered(len(names))
    if roles.population is None and any(table.titles[1:leading]):
        find_populations(table, roles)
    elif roles.population is None and leading > 1 and 1 not in taken:
        groups_samples = len(set(table.body.column(1))) < len(table.body) // rows_per_sample
        roles.population = 1 if groups_samples else None
    roles.ignore(range(leading), "before the loci")
    return roles


def _parts(cells: Cells, file: str) -> tuple[list[str], Cells]:
    """Returns the first row if it holds titles, and the samples' rows."""
    if len(cells) < 2:
        raise InputError(f"{file} holds too few rows to be read as STRUCTURE")
    width, top = cells.usual_width(), cells[0].cells
    like_a_sample = len(top) == width and all(map(is_allele, top[_MOST_LEADING:] or top[-1:]))
    start = 0 if like_a_sample and not _heads_no_locus(top[0]) else 1
    while 0 < start < min(_MOST_ROWS_ABOVE, len(cells) - 1) and _describes_loci(cells[start].cells, len(top), width):
        start += 1
    body = cells.rows(slice(start, None)).compact()
    uneven = body.widths != width
    if uneven.any():
        row = int(uneven.argmax())
        raise InputError(
            f"{file}, line {body.lines[row]}: {body.widths[row]} columns, where most rows have {width}: "
            "if this is a STRUCTURE file, give every allele, -9 if missing, and no spaces in names"
        )
    if width < 2:
        raise InputError(f"{file} has one column, so it is not a STRUCTURE file")
    return top if start else [], body


def _describes_loci(cells: list[str], loci: int, width: int) -> bool:
    return len(cells) == loci != width and all(map(_DISTANCE.fullmatch, cells))


def _named_loci(header: list[str], width: int, per_locus: int, file: str) -> list[str]:
    """Returns the loci that the first row names. They take the last columns."""
    if not header:
        return []
    fitting = range(max(0, width - _MOST_LEADING), width + 1)
    stems = _stems(header) if per_locus == 2 and len(header) in fitting else []
    # L1 and L2 alone are two loci if there is room for them, and not the two columns of L.
    if len(stems) > 1 or (stems and (header[0] == header[1] or width < 5)):
        return stems
    if per_locus * len(header) in fitting:
        return header
    raise InputError(
        f"{file}: {len(header):,} titles, from {header[0][:20]} to {header[-1][:20]}, stand above rows of {width:,} "
        "columns: give each column a header, or name only the loci, with two columns or two rows for each"
    )


def _stems(header: list[str]) -> list[str]:
    """Returns the loci, if each has two titles that end as all others do: A A, or A_1 A_2."""
    if len(header) % 2:
        return []
    pairs = list(zip(header[::2], header[1::2], strict=True))
    stems = [shared_start(pair) for pair in pairs]
    endings = {(first[len(stem) :], second[len(stem) :]) for stem, (first, second) in zip(stems, pairs, strict=True)}
    return [stem.rstrip("_.-") for stem in stems] if len(endings) == 1 and all(stems) else []


def _leading_columns(table: Table, rows_per_sample: int) -> int:
    """Counts the columns before untitled loci: the label, and those that describe samples as no locus would."""
    width, two_rows = table.width, rows_per_sample == 2
    homozygous = [False] * min(width, 100)
    if two_rows:
        homozygous = (table.codes[::2, :100] == table.codes[1::2, :100]).all(axis=0).tolist()
    outbred = two_rows and 2 * sum(homozygous[_MOST_LEADING:] or homozygous[2:]) < len(homozygous) - 2

    def describes(position: int) -> bool:
        column = table.body.column(position)
        if not all(is_allele(cell, table.stated_missing) for cell in set(column)):
            return True
        if two_rows and not homozygous[position]:
            return False
        in_blocks = sum(1 for _ in groupby(column)) == len(set(column)) and max(map(len, column)) < 3
        return in_blocks or (outbred and position == 1)

    def leaves_half_a_locus(leading: int) -> bool:
        return not two_rows and (width - leading) % 2 == 1

    leading = 1
    while leading < min(width - 1, _MOST_LEADING) and (describes(leading) or leaves_half_a_locus(leading)):
        leading += 1
    return leading - 1 if leaves_half_a_locus(leading) else leading
