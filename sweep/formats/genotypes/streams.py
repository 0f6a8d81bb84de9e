"""The bytes and the text of a genotype file, gzipped or not."""

import gzip
import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sweep.errors import InputError, SweepWarning
from sweep.formats.text import decode

GZIP_ERRORS = (gzip.BadGzipFile, EOFError, zlib.error)
# Pairs of (bytes, ratio): a gzipped file is refused if it unpacks to more than both those bytes and that multiple of
# its own size. Real genotypes do not pack so well. VCF packs best, and is read as a stream.
TEXT_LIMITS = ((200_000_000, 50), (20_000_000, 300))
VCF_LIMITS = ((200_000_000, 200),)

_BEST_RATIO = 1032  # of gzip's method
_FILLED_LINE = re.compile(r"\S[^\n]*")


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def open_bytes(path: Path) -> Any:
    """Opens a file to read its bytes, unpacking them if it is gzipped."""
    return gzip.open(path) if _is_gzipped(path) else path.open("rb")


def refuse_gzip_bomb(path: Path, limits: tuple[tuple[int, int], ...] = TEXT_LIMITS) -> None:
    """Refuses a gzipped file that unpacks beyond the limits. The bytes are counted, and not kept."""
    size = path.stat().st_size
    limit = min(max(least, ratio * size) for least, ratio in limits)
    if not _is_gzipped(path) or _BEST_RATIO * size < limit:
        return
    with gzip.open(path) as stream:
        while stream.read(2**20):
            if stream.tell() > limit:
                raise InputError(
                    f"{path.name} has {size / 1e6:,.1f} MB, and unpacks to more than the limit of {limit / 1e6:,.0f} "
                    "MB: if it does hold that many genotypes, unpack it first"
                )


def read_all(path: Path) -> str:
    """Returns the file's text. Genotypes are ASCII, so an unknown code page can spoil only the accents in names."""
    with open_bytes(path) as stream:
        content = stream.read()
    if content.isascii() and not any(mark in content for mark in b"\r\0\x1a"):  # as programs write it
        return content.decode()
    try:
        return decode(content, path.name)
    except InputError:
        text = decode(content.decode("cp1252", "replace").encode(), path.name)
    message = (
        f"{path.name} is in no known encoding, and is read as Windows-1252: if names are garbled, save it as UTF-8"
    )
    warnings.warn(message, SweepWarning, stacklevel=1)
    return text


def first_bytes(path: Path) -> bytes:
    """Returns enough of the unpacked file to tell its format."""
    with open_bytes(path) as stream:
        return stream.read(1024)


def filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yields each line that is not blank, stripped, with its number. Unlike `split`, it holds one at a time."""
    number, position = 1, 0
    for line in _FILLED_LINE.finditer(text):
        number += text.count("\n", position, line.start())
        position = line.end()
        yield number, line[0].rstrip()
