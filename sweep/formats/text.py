"""Text files as people save them: any common encoding, any line ending."""

import codecs
import re
from os import PathLike
from pathlib import Path

from sweep.errors import InputError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Nearly any bytes decode as Windows-1252, but no western European word has these.
_OTHER_ALPHABET = re.compile(rb"[\xc0-\xff]{3}|[^\x00-\x7f\x85\x95-\x97\xa0]{4}")
_UTF_8_LETTER = re.compile(rb"^\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]")


def read_text(path: str | PathLike[str]) -> str:
    """The file's text, without a byte-order mark and with every line ended by a plain newline."""
    return decode(read_bytes(path), Path(path).name)


def read_bytes(path: str | PathLike[str], limit: int | None = None) -> bytes:
    """The file's content, refused unread if it has more than `limit` bytes."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder: give the file inside it")
        if limit is not None and (size := file.stat().st_size) > limit:
            raise InputError(f"{file.name} has {size / 1e6:,.0f} MB: the limit is {limit / 1e6:,.0f} MB")
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{file}: no such file") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}") from None


def decode(content: bytes, name: str) -> str:
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                _check_western(content, name)
            # Old DOS programs end a file with Ctrl-Z.
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8 text")


def _check_western(content: bytes, name: str) -> None:
    for sign, problem in (
        (_UTF_8_LETTER, "is in UTF-8, but another part of the file is not"),
        (_OTHER_ALPHABET, "is in an encoding other than UTF-8, UTF-16 and Windows-1252"),
    ):
        if found := sign.search(content):
            line = len(content[: found.end()].splitlines())
            raise InputError(f"{name}, line {line} {problem}: save the file as UTF-8 text")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    start = content[:4096]
    if start.count(0) > len(start) / 3:  # Latin letters in UTF-16 without a mark
        return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    # A fixed order, not a statistical guess, which is erratic on a few accents among numbers.
    return ["utf-8", "cp1252"]
