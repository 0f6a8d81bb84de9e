"""Text files as people save them: any common encoding, any line ending."""

import codecs
import gzip
import io
import zlib
from os import PathLike
from pathlib import Path

from sweep.errors import InputError
from sweep.formats.code_pages import decode_code_page

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: str | PathLike[str]) -> str:
    """Returns the file's text, without a byte-order mark and with every line ended by a plain newline."""
    return decode(read_bytes(path), Path(path).name)


def read_bytes(path: str | PathLike[str], limit: int | None = None) -> bytes:
    """Returns the file's content. A file of more than `limit` bytes is refused unread."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder: give the file inside it")
        size = file.stat().st_size
        if limit is not None and size > limit:
            raise InputError(f"{file.name} has {size / 1e6:,.0f} MB: the limit is {limit / 1e6:,.0f} MB")
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{file}: no such file") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}") from None


def read_unpacked(path: Path, limit: int) -> bytes:
    """Returns the file's content, unpacked if it is gzipped. Unpacking stops once it passes `limit` bytes."""
    content = read_bytes(path, limit)
    if not content.startswith(b"\x1f\x8b"):
        return content
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while chunk := stream.read(1_000_000):
                unpacked.write(chunk)
                if unpacked.tell() > limit:
                    raise InputError(f"{path.name} unpacks to more than {limit / 1e6:,.0f} MB, which is the limit")
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path.name} is a damaged or incomplete gzip file: copy or compress it again") from None
    return unpacked.getvalue()


def decode(content: bytes, name: str) -> str:
    """Returns the text of a file's bytes, in whatever encoding, as `read_text` does. `name` is for messages."""
    encoding = _unicode_form(content)
    text: str | None
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = decode_code_page(content, name) if encoding == "utf-8" and 0 not in content else None
    if text is None or "\0" in text:
        raise InputError(f"{name} is not text in UTF-8, UTF-16 or a known code page: save it as UTF-8 text")
    text = text.lstrip("\ufeff")
    text = text.rstrip("\x1a")  # old DOS programs end a file with Ctrl-Z
    text = text.replace("\r\n", "\n")
    return text.replace("\r", "\n")


def _unicode_form(content: bytes) -> str:
    """Returns the Unicode encoding that the content has, if it has one at all."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    if start.count(0) > len(start) / 3:  # Latin letters in UTF-16 without a mark
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"
