"""GenAlEx's codominant layout: a row of counts, a row of titles, a header, then two columns a locus."""

from dataclasses import replace

from sweep.errors import InputError
from sweep.formats.genotypes.calls import NO_NAME, Genotypes
from sweep.formats.genotypes.layout import Layout, setting
from sweep.formats.genotypes.tabular import titles
from sweep.formats.genotypes.tabular.cells import Cells
from sweep.formats.genotypes.tabular.decoding import genotypes_of
from sweep.formats.genotypes.tabular.loci import find_loci
from sweep.formats.genotypes.tabular.samples import stated_roles
from sweep.formats.genotypes.tabular.table import Roles, Table
from sweep.formats.tables.cells import padded


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 10


def _has_counts(cells: Cells) -> bool:
    return len(cells) >= 3 and cells.widths[0] >= 3 and all(map(_is_count, cells[0].cells[:3]))


def is_genalex(cells: Cells) -> bool:
    """Tells whether the cells start with GenAlEx's three counts, and have a header that fits them."""
    if not _has_counts(cells):
        return False
    loci, samples, populations = map(int, cells[0].cells[:3])
    header = cells[_header_position(cells)].cells
    # The name of a locus is followed by an empty cell; a haploid file has one column a locus.
    has_header = len(header) >= 2 + loci and (not header[1].isdecimal() or header[3:4] == [""])
    return loci > 0 and samples >= populations > 0 and has_header and header != cells[0].cells


def _header_position(cells: Cells) -> int:
    """Returns the header's row. The row of titles above it may be empty, or left out."""
    second = cells[1].cells
    return 1 if len(second) > 2 and second[1] and second[2] else 2


def parse_genalex(cells: Cells, layout: Layout, file: str) -> Genotypes:
    """Reads a GenAlEx sheet of codominant diploid genotypes."""
    if not _has_counts(cells) or not int(cells[0].cells[0]):
        raise InputError(f"{file}: GenAlEx starts with the numbers of loci, samples and populations")
    counts, start = cells[0], _header_position(cells)
    announced_loci, announced_samples = map(int, counts.cells[:2])
    header, body = cells[start].cells, cells.rows(slice(start + 1, None)).compact()
    widest = int(body.widths.max(initial=0))
    if widest < 2 * announced_loci and not layout.stated(["first_locus", "last_locus"]):
        raise _too_few_columns(cells, file)
    if not len(body):
        raise InputError(f"{file} has no samples below its header")
    width = max(widest, len(header), min(2 + 2 * announced_loci, widest + 2))
    table = Table(padded(header, width), body, layout, file)
    roles = _leading_roles(table)
    _find_loci(table, roles, cells)
    if len(body) != announced_samples:
        roles.notes.append(
            f"line {counts.line} announces {announced_samples:,} samples, but the file holds {len(body):,}"
        )
    genotypes = genotypes_of(table, roles, "GenAlEx", zero_may_be_allele=False)
    if roles.population != 1 or layout.population is not None:
        return genotypes
    labels = body.column(1)
    blocks = _blocks(counts.cells, cells[1].cells[3:] if start == 2 else [], len(body))
    if blocks and NO_NAME.issuperset(labels):
        return genotypes.grouped(blocks, "the sizes in the first row")
    if blocks and not len(set(blocks)) == len(set(labels)) == len(set(zip(blocks, labels, strict=True))):
        return genotypes.noting("populations follow the second column, which disagrees with the sizes in the first row")
    return genotypes


def _leading_roles(table: Table) -> Roles:
    """Returns roles with the samples in the first column and the populations in the second, unless stated."""
    roles = stated_roles(table)
    if roles.sample is None and roles.population != 0:
        roles.sample = 0
    if roles.population is None and roles.sample != 1 and 1 not in roles.ignored:
        roles.population = 1
        if titles.describes_samples(table.titles[1]):
            roles.grouping_notes.append(
                f"GenAlEx has the populations in the second column, but that is headed {table.titles[1]}: "
                f"name theirs in layout.population, or give {setting('ignore', 2)} to pool the samples"
            )
    return roles


def _too_few_columns(cells: Cells, file: str) -> InputError:
    return InputError(
        f"{file}: line {cells.lines[0]} announces {cells[0].cells[0]} loci, but the rows below do not give each a name "
        "and two columns: correct the count, or give layout.last_locus; haploid, binary and polyploid data cannot be "
        "analysed"
    )


def _find_loci(table: Table, roles: Roles, cells: Cells) -> None:
    """Fills in the loci of `roles`: where the format puts them, unless the layout or a header says otherwise."""
    announced = int(cells[0].cells[0])
    usual = list(range(2, 2 + 2 * announced))
    headers = table.titles[2 : 2 + 2 * announced]
    pairs = zip(headers[::2], headers[1::2], strict=False)
    contradicts = any(titles.is_no_locus(first) and second not in ("", first) for first, second in pairs)
    is_stated = bool(table.layout.stated(["first_locus", "last_locus", "columns_per_locus", "ignore"]))
    if contradicts or is_stated or {roles.sample, roles.population} & set(usual):
        layout = replace(table.layout, columns_per_locus=table.layout.columns_per_locus or 2)
        find_loci(replace(table, layout=layout), roles)
        if len(roles.locus_names) != announced and not is_stated:
            named = len(roles.locus_names)
            roles.notes.append(f"line {cells.lines[0]} announces {announced:,} loci, but the header names {named:,}")
        return
    if len(headers) < len(usual) or not all(headers[::2]):
        raise _too_few_columns(cells, table.file)
    roles.loci, roles.locus_names, roles.columns_per_locus = usual, headers[::2], 2
    after = range(usual[-1] + 1, table.width)
    roles.ignore((column for column in after if not table.is_empty[column]), "after the announced loci")
    if after and table.titles[after[0]] and not titles.is_no_locus(table.titles[after[0]]):
        roles.notes.append(
            f"line {cells.lines[0]} announces {announced:,} loci, so the columns from {table.titles[after[0]]} on are "
            "ignored: if they are loci too, name the last in layout.last_locus"
        )


def _blocks(counts: list[str], names: list[str], samples: int) -> list[str]:
    """Returns each sample's population by the sizes in the first row, or nothing unless they add up."""
    sizes = [int(cell) for cell in counts[3 : 3 + int(counts[2])] if _is_count(cell)]
    if sum(sizes) != samples:
        return []
    names = names + [""] * len(sizes)
    return [names[position] or str(position + 1) for position, size in enumerate(sizes) for _ in range(size)]
