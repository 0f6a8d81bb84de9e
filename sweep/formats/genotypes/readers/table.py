"""A plain laboratory table: a header, a row for each sample, and any columns before or after the loci."""

import numpy as np

from sweep.errors import InputError
from sweep.formats.genotypes.calls import Genotypes
from sweep.formats.genotypes.layout import Layout
from sweep.formats.genotypes.tabular import titles
from sweep.formats.genotypes.tabular.alleles import Kind, kind_of
from sweep.formats.genotypes.tabular.cells import EMPTY, Cells
from sweep.formats.genotypes.tabular.decoding import genotypes_of
from sweep.formats.genotypes.tabular.loci import find_loci
from sweep.formats.genotypes.tabular.samples import find_populations, find_samples, stated_roles
from sweep.formats.genotypes.tabular.table import Roles, Table, are_in_pairs
from sweep.formats.tables.cells import padded

_MOST_ROWS_ABOVE = 30
_COLUMNS_LOOKED_AT = 200


def find_table(cells: Cells, layout: Layout, file: str) -> Table | None:
    """Returns the table, if there is a header with a place for every column, or calls that need none."""
    if len(cells) < 2:
        return None
    is_stated = layout.format is not None
    position = _header_position(cells, layout)
    if position is None:
        has_calls = any("/" in cell and kind_of(cell) == Kind.CALL for cell in cells[-1].cells[-3:])
        body = _without_comments(cells)
        return Table([""] * int(body.widths.max()), body, layout, file) if has_calls or is_stated else None
    body = _sample_rows(cells, position)
    if not len(body):
        return None
    header = _aligned(_header(cells, position), body)
    if header is None:
        return None
    width = max(len(header), int(body.widths.max()))
    table = Table(padded(header, width), body, layout, file)
    return table if is_stated or not _is_spaced_unevenly(table) else None


def _header_position(cells: Cells, layout: Layout) -> int | None:
    """Returns the last of the top rows that has names above alleles, or that heads a known column."""
    lower = np.unique(np.linspace(len(cells) // 2, len(cells) - 1, 9).astype(int))
    kinds = [[kind_of(cell) for cell in cells[row].cells[:_COLUMNS_LOOKED_AT]] for row in lower.tolist()]
    typed = np.zeros(_COLUMNS_LOOKED_AT, int)
    for row_kinds in kinds:
        typed[: len(row_kinds)] += [(Kind.MISSING < kind < Kind.OTHER) - 2 * (kind == Kind.OTHER) for kind in row_kinds]
    stated = {str(getattr(layout, field)) for field in ("id", "population", "first_locus")}
    stated = {name for name in stated if not name.isdecimal()} - {"None"}
    header_row = None
    for position in range(min(_MOST_ROWS_ABOVE, len(cells) - 1)):
        row = cells[position].cells[:_COLUMNS_LOOKED_AT]
        above_alleles = [kind_of(cell) for column, cell in enumerate(row) if cell and typed[column] > 0]
        names = above_alleles.count(Kind.OTHER)
        known = [column for column, cell in enumerate(row[:5]) if cell in stated or titles.is_no_locus(cell)]
        heads_column = len(row) > 2 and any(_stands_alone(cells, position, column) for column in known)
        is_comment = row[0].startswith("#") and not (heads_column and any(map(titles.names_samples, row[:2])))
        mostly_names = 2 * names > len(above_alleles) and 3 * names >= np.count_nonzero(typed > 0) - 2
        if not is_comment and (mostly_names or (heads_column and header_row is None)):
            header_row = position
        elif header_row is not None and 2 * (len(above_alleles) - names) > np.count_nonzero(typed > 0):
            break  # the first sample
        elif header_row is not None and heads_column:
            header_row = position
    return header_row


def _stands_alone(cells: Cells, row: int, column: int) -> bool:
    """Tells whether a word is a header, and not a value of its column as a population called Lake is."""
    codes = cells.column_codes(column)
    is_long_word = len(cells.words[codes[row]]) > 1
    return bool(is_long_word and codes[row + 1] != codes[row] and np.count_nonzero(codes == codes[row]) < 3)


def _header(cells: Cells, position: int) -> list[str]:
    """Returns the titles. Where the loci's names stand above `allele 1`, `allele 2`, the two rows are joined."""
    header = cells[position].cells
    ending = header[len(header) // 2 :]
    repeats_two_titles = len(ending) > 2 and ending[0] != ending[1] and all(ending[:2]) and ending[2] == ending[0]
    if not position or not (repeats_two_titles or cells.widths[position - 1] >= len(header) - 1 > 2):
        return header
    above = cells[position - 1].cells
    above = padded(above, len(header))
    if not repeats_two_titles:
        return header if any(header[:2]) else [title or upper for title, upper in zip(header, above, strict=False)]
    return [upper if title in ending[:2] or not title else title for title, upper in zip(header, above, strict=False)]


def _without_comments(cells: Cells) -> Cells:
    """Drops the rows that start with #, unless most do: then the samples are named so."""
    is_comment = np.array([cell.startswith("#") for cell in cells.column(0)], bool)
    return cells if 2 * is_comment.sum() > len(cells) else cells.rows(~is_comment)


def _sample_rows(cells: Cells, position: int) -> Cells:
    """Returns the rows below the header, without comments and repeats of the header."""
    body, header = _without_comments(cells.rows(slice(position + 1, None))), cells.row_codes(position)
    first_cells, kept = body.column_codes(0), np.ones(len(body), bool)
    for row in np.flatnonzero((first_cells == header[0]) & (body.widths == len(header))).tolist():
        kept[row] &= not np.array_equal(body.row_codes(row), header)
    return body.rows(kept).compact()


def _aligned(header: list[str], body: Cells) -> list[str] | None:
    """Returns a title for each column, or None if there are too few, as where STRUCTURE names only the loci."""
    lacking = body.usual_width() - len(header)
    if lacking <= 0 or (lacking == 1 and header[-2:-1] == [""]):  # the last locus's second column has no title
        return header
    if lacking > 1:
        return None
    # R's write.table leaves out the title above its row names, which all differ.
    if len(np.unique(body.column_codes(0))) < len(body):
        return None
    if titles.names_samples(header[0]) and 2 * len(np.unique(body.column_codes(1))) < len(body):
        return None
    return ["", *header]


def _is_spaced_unevenly(table: Table) -> bool:
    """Tells whether titles stand beside their columns, as they may in STRUCTURE, where two tabs are as one."""
    has_title = np.array([bool(title) for title in table.titles])
    is_full = (table.codes != EMPTY).all(axis=0)
    if not (is_full | table.is_empty).all():
        return False
    stray_titles = np.count_nonzero(has_title & table.is_empty)
    return bool(stray_titles and has_title.sum() == is_full.sum() and not has_title[np.flatnonzero(is_full)[-1]])


def names_only_loci(table: Table) -> bool:
    """Tells whether the first columns have no titles and the others hold single alleles, as in STRUCTURE."""
    counts = table.kind_counts
    titled = [column for column, title in enumerate(table.titles) if title]
    if table.titles[0] or any(titles.is_no_locus(table.titles[column]) for column in titled[:8]):
        return False
    if counts[Kind.CALL :, titled].any():
        return False
    may_be_joined = table.titles[-1] and any(len(word) > 3 for word in table.values(table.width - 1))
    return not may_be_joined or are_in_pairs(table.body.column(0))


def parse_table(table: Table) -> Genotypes:
    """Reads a table with a row for each sample. Rows with nothing at any locus are left out, with a note."""
    for column, title in enumerate(table.titles[:10]):
        holds_names = table.kind_counts[Kind.OTHER, column] > len(table.body) / 2
        if holds_names and titles.names_loci(title) and column not in table.stated_ignored():
            raise InputError(
                f"{table.file} has a row for each locus (column {title}), which is not read: "
                "turn it so that each sample has one row, and each locus one or two columns"
            )
    roles = table_roles(table)
    untyped = (table.codes[:, roles.loci] == EMPTY).all(axis=1)
    if untyped.all():
        raise InputError(f"{table.file} holds no genotypes below its header")
    if untyped.any():
        lines = table.body.lines[untyped].tolist()
        table = Table(table.titles, table.body.rows(~untyped), table.layout, table.file)
        roles = table_roles(table)
        roles.notes.append(f"rows with nothing at any locus are left out: {len(lines):,}, from line {lines[0]}")
    find_populations(table, roles)
    return genotypes_of(table, roles, f"table, {_shape(table, roles)}")


def table_roles(table: Table) -> Roles:
    """Returns the role of each column, but for the populations' unless that is stated."""
    roles = stated_roles(table)
    find_samples(table, roles)
    find_loci(table, roles)
    return roles


def _shape(table: Table, roles: Roles) -> str:
    if table.layout.format == "counts":
        return "alleles counted as 0, 1 and 2"
    if roles.rows_per_sample == 2:
        return "two rows a sample"
    return "two columns a locus" if roles.columns_per_locus == 2 else "one column a locus"
