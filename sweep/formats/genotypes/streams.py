"""The bytes and the text of a genotype file, gzipped or not."""

import gzip
import warnings
import zlib
from pathlib import Path
from typing import Any

from sweep.errors import InputError, SweepWarning
from sweep.formats.text import decode

GZIP_ERRORS = (gzip.BadGzipFile, EOFError, zlib.error)


def open_bytes(path: Path) -> Any:
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
    return gzip.open(path) if zipped else path.open("rb")


def read_all(path: Path) -> str:
    """Genotypes are ASCII, so an unknown code page can spoil only the accents in names."""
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
    with open_bytes(path) as stream:
        return stream.read(1024)
