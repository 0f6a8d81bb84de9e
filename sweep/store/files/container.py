"""The file format of plans and shards: JSON with arrays in it, under a checksum. docs/results.md has the layout."""

import json
import struct
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

_MAGIC = b"SWEEP\r\n\x1a"
_ALIGNMENT = 8


class Damaged(Exception):
    """The file is not as it was written."""


def encode(record: Any) -> list[Any]:
    """The file's bytes, in pieces, so that arrays are not copied."""
    buffers: list[Any] = []
    offset = 0

    def special(value: Any) -> Any:
        nonlocal offset
        if isinstance(value, range):
            return {"$range": [value.start, value.stop]}
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise TypeError(f"cannot store {type(value)}")
        entry = {"$array": [value.dtype.str, value.shape, offset]}
        padding = bytes(-value.nbytes % _ALIGNMENT)
        buffers.extend([np.ascontiguousarray(value).reshape(-1).view(np.uint8), padding])
        offset += value.nbytes + len(padding)
        return entry

    header = json.dumps(record, default=special, separators=(",", ":")).encode()
    header += b" " * (-len(header) % _ALIGNMENT)
    pieces = [_MAGIC, struct.pack("<Q", len(header)), header, *buffers]
    return [*pieces, struct.pack("<I", _checksum(pieces))]


def _checksum(pieces: Iterable[Any]) -> int:
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return checksum


def read(path: Path) -> Any:
    content = path.read_bytes()
    if not content.startswith(_MAGIC) or content[-4:] != struct.pack("<I", _checksum([memoryview(content)[:-4]])):
        raise Damaged(path)
    start = len(_MAGIC) + 8
    end = start + struct.unpack_from("<Q", content, len(_MAGIC))[0]

    def special(entry: dict[str, Any]) -> Any:
        if "$range" in entry:
            return range(*entry["$range"])
        if "$array" in entry:
            dtype, shape, offset = entry["$array"]
            return np.ndarray(shape, dtype, content, end + offset)
        return entry

    return json.loads(content[start:end], object_hook=special)
