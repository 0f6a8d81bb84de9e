"""Refuses a workbook that is small as a file but would fill the memory, before any of it is parsed."""

import re
import zipfile
from collections.abc import Iterator

from sweep.errors import InputError

MAX_ROWS = 1_048_576  # Excel's own limit

_CHUNK_BYTES = 1_000_000
_MAX_BYTES_IN_A_ROW = 8_000_000
_MAX_TAGS_OF_TEXTS = 8_000_000  # four to a text
_MAX_TAGS_OF_SETTINGS = 500_000
_ROOT = re.compile(rb"<(?:\w+:)?(\w+)")
_ROW = re.compile(rb"<(?:\w+:)?row\b")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# openpyxl holds these parts whole, where it reads a sheet a row at a time.
_MAX_TAGS = {b"sst": _MAX_TAGS_OF_TEXTS} | dict.fromkeys(
    [b"styleSheet", b"workbook", b"Types", b"Relationships", b"coreProperties", b"Properties"], _MAX_TAGS_OF_SETTINGS
)


def check_workbook(archive: zipfile.ZipFile, name: str, max_bytes: int) -> bool:
    """Raises an InputError if it is too large. Returns whether it may hold formulas."""
    if sum(part.file_size for part in archive.infolist()) > max_bytes:
        raise InputError(f"{name} unpacks to more than {max_bytes / 1e6:,.0f} MB: save the table as CSV")
    has_formulas = False
    for part in archive.namelist():
        if part.endswith((".xml", ".rels")):
            has_formulas |= _check_part(_chunks(archive, part), name)
    return has_formulas


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            yield chunk.replace(b"\0", b"")  # so that UTF-16 is searched like UTF-8


def _check_part(chunks: Iterator[bytes], name: str) -> bool:
    root = b""
    tags = rows = bytes_in_row = 0
    has_formulas = False
    overlap = b""
    for chunk in chunks:
        if not root:
            first_tag = _ROOT.search(chunk)
            root = first_tag[1] if first_tag else b""
        if root != b"worksheet" and root not in _MAX_TAGS:
            continue
        if b"<!ENTITY" in chunk:
            raise InputError(f"{name} defines XML entities, which no spreadsheet does: save the table as CSV")
        if len(chunk) == _CHUNK_BYTES and b"<" not in chunk:
            raise InputError(f"{name} has a cell of over {_CHUNK_BYTES:,} characters: shorten or remove it")
        if root == b"worksheet":
            new_rows = len(_ROW.findall(chunk))
            rows += new_rows
            bytes_in_row = 0 if new_rows else bytes_in_row + len(chunk)
            if rows > MAX_ROWS or bytes_in_row > _MAX_BYTES_IN_A_ROW:
                raise InputError(f"{name} has more rows or columns than a spreadsheet can: save the table as CSV")
            has_formulas = has_formulas or bool(_FORMULA.search(overlap + chunk))
            overlap = chunk[-100:]
        else:
            tags += chunk.count(b"<")
            if tags > _MAX_TAGS[root]:
                raise InputError(f"{name} has too many texts or styles to read: save the table as CSV")
    return has_formulas
