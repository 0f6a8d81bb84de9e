"""GenAlEx's codominant layout: a row of counts, a row of titles, a header, then two columns a locus."""

from collections.abc import Sequence

from sweep.errors import InputError
from sweep.formats.genotypes.alleles import allele_codes
from sweep.formats.genotypes.calls import NO_NAME, Genotypes, ungrouped
from sweep.formats.sheets import Row


def is_genalex(rows: Sequence[Row]) -> bool:
    if len(rows) < 3 or len(rows[0].cells) < 3 or not all(cell.isdecimal() for cell in rows[0].cells[:3]):
        return False
    loci, samples, populations = map(int, rows[0].cells[:3])
    header = rows[_header_position(rows)].cells
    # The name of a locus is followed by an empty cell; a haploid file has one column a locus.
    has_header = len(header) >= 2 + loci and (not header[1].isdecimal() or header[3:4] == [""])
    return loci > 0 and samples >= populations > 0 and has_header and header != rows[0].cells


def _header_position(rows: Sequence[Row]) -> int:
    """The row of titles may be empty, or left out."""
    second = rows[1].cells
    return 1 if len(second) > 2 and second[1] and second[2] else 2


def parse_genalex(rows: Sequence[Row], file: str) -> Genotypes:
    counts = rows[0].cells
    loci, samples = map(int, counts[:2])
    start = _header_position(rows)
    header, body, width = rows[start], rows[start + 1 :], 2 + 2 * loci
    names = _padded(header, width + 1)[2:]
    if max((len(row.cells) for row in body), default=0) < width - 2 or not all(names[: 2 * loci : 2]):
        raise InputError(
            f"{file}: line {rows[0].line} announces {loci} loci, but line {header.line} and the rows below do not give "
            "each a name and two columns: correct the count; haploid, binary and polyploid data cannot be analysed"
        )
    notes = []
    if len(body) != samples:
        notes.append(f"line {rows[0].line} announces {samples:,} samples, but the file holds {len(body):,}")
    if names[-1]:  # coordinates and the like stand behind an empty column
        notes.append(f"line {rows[0].line} announces {loci:,} loci, so the columns from {names[-1]} on are ignored")
    calls = allele_codes([Row(row.line, _padded(row, width)[2:]) for row in body], file).reshape(len(body), loci, 2)
    genotypes = ungrouped(calls, [row.cells[0] for row in body], names[: 2 * loci : 2], "GenAlEx").noting(*notes)
    labels = [_padded(row, 2)[1] for row in body]
    blocks = _blocks(counts, rows[1].cells[3:] if start == 2 else [], len(body))
    if blocks and NO_NAME.issuperset(labels):
        return genotypes.grouped(blocks, "the sizes in the first row")
    genotypes = genotypes.grouped(labels, "the second column")
    if blocks and not len(set(blocks)) == len(set(labels)) == len(set(zip(blocks, labels, strict=True))):
        return genotypes.noting("populations follow the second column, which disagrees with the sizes in the first row")
    return genotypes


def _padded(row: Row, width: int) -> list[str]:
    return row.cells[:width] + [""] * (width - len(row.cells))


def _blocks(counts: list[str], names: list[str], samples: int) -> list[str]:
    """Each sample's population by the sizes in the first row; empty unless they add up."""
    sizes = [int(cell) for cell in counts[3 : 3 + int(counts[2])] if cell.isdecimal()]
    if sum(sizes) != samples:
        return []
    names = names + [""] * len(sizes)
    return [names[position] or str(position + 1) for position, size in enumerate(sizes) for _ in range(size)]
