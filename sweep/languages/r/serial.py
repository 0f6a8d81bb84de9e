"""R's own serialisation format (version 2, little-endian), as "R Internals" describes it in section 1.8.

It keeps every bit of a double, and R reads and writes it in compiled code with no package. The readers on PyPI take
longer over a run's few numbers than R takes over the run.
"""

import itertools
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

NA_INTEGER = -(2**31)
LOGICAL, INTEGER, DOUBLE, COMPLEX, STRING, LIST, RAW = 10, 13, 14, 15, 16, 19, 24
HEADER = b"B\n" + struct.pack("<iii", 2, 0x030500, 0x020300)

_SYMBOL, _PAIRS, _ENVIRONMENT, _CALL, _CHARACTERS, _POINTER, _NULL, _REFERENCE = 1, 2, 4, 6, 9, 22, 254, 255
_SPECIAL = {241, 242, 251, 252, 253}  # the base, empty and global environments; a missing or unbound value
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 8, 1 << 9, 1 << 10, 1 << 14, 1 << 15
_DTYPES = {LOGICAL: "<i4", INTEGER: "<i4", DOUBLE: "<f8", COMPLEX: "<c16", RAW: "u1"}
_WHOLE, _PAIR_OF_WHOLE, _ONE_DOUBLE = struct.Struct("<i"), struct.Struct("<ii"), struct.Struct("<iid")


class Unreadable(Exception):
    """It holds a function, or another thing that is not data."""


@dataclass(slots=True)
class Vector:
    """An R vector or list. Missing text is None."""

    kind: int
    values: Any
    attributes: dict[str, Any] = field(default_factory=dict)

    def attribute(self, name: str) -> Any:
        return own.values if isinstance(own := self.attributes.get(name), Vector) else None

    def named(self) -> dict[str, Any]:
        return dict(zip(self.attribute("names") or (), self.values, strict=False))


class Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, len(HEADER)
        self._references: list[Any] = []

    def _whole(self) -> int:
        self._at += 4
        return _WHOLE.unpack_from(self._data, self._at - 4)[0]

    def enter_list(self) -> None:
        """So that its items can be read one by one."""
        self._at += 8

    def read(self) -> Any:
        """A Vector; None for NULL, and for what is left out of data, such as a pointer."""
        flags = self._whole()
        kind = flags & 255
        values: Any
        if kind in _DTYPES:
            count = self._whole()
            values = np.frombuffer(self._data, _DTYPES[kind], count, self._at)
            self._at += values.nbytes
        elif kind in (STRING, LIST):
            values = [self.read() for _ in range(self._whole())]
        else:
            return self._other(kind, flags)
        return Vector(kind, values, self.read() if flags & _HAS_ATTRIBUTES else {})

    def _other(self, kind: int, flags: int) -> Any:
        if kind == _CHARACTERS:
            return self._text(flags)
        if kind == _REFERENCE:
            return self._references[(flags >> 8 or self._whole()) - 1]
        if kind == _SYMBOL:
            self._references.append(name := self.read())
            return name
        if kind in (_PAIRS, _CALL):
            if flags & _HAS_ATTRIBUTES:
                self.read()
            tag = self.read() if flags & _HAS_TAG else None
            return {tag: self.read()} | (self.read() or {})
        if kind == _POINTER:  # as every data.table has
            self._references.append(None)
            for _ in range(2 + bool(flags & _HAS_ATTRIBUTES)):
                self.read()
        elif kind != _NULL and kind not in _SPECIAL:
            raise Unreadable("an environment" if kind == _ENVIRONMENT else "a function or another object")
        return None

    def _text(self, flags: int) -> str | None:
        if (length := self._whole()) < 0:
            return None
        self._at += length
        content = self._data[self._at - length : self._at]
        try:
            return content.decode("latin-1" if flags & _LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            return content.decode("latin-1")


def one_double(value: float) -> bytes:
    return _ONE_DOUBLE.pack(DOUBLE, 1, value)


def null() -> bytes:
    return _WHOLE.pack(_NULL)


def numbers(kind: int, values: Any, attributes: dict[str, bytes] | None = None) -> bytes:
    array = np.asarray(values, _DTYPES[kind]).ravel()
    return vector(kind, len(array), array.tobytes(), attributes)


def texts(values: list[str | None], attributes: dict[str, bytes] | None = None) -> bytes:
    return vector(STRING, len(values), b"".join(map(_characters, values)), attributes)


def items(parts: list[bytes], attributes: dict[str, bytes] | None = None) -> bytes:
    return vector(LIST, len(parts), b"".join(parts), attributes)


def vector(kind: int, length: int, content: bytes, attributes: dict[str, bytes] | None) -> bytes:
    if not attributes:
        return _PAIR_OF_WHOLE.pack(kind, length) + content
    flags = kind | _HAS_ATTRIBUTES
    if "class" in attributes:
        flags |= _IS_OBJECT
    tagged = [_pair(value, name) for name, value in attributes.items()]
    return b"".join([_PAIR_OF_WHOLE.pack(flags, length), content, *tagged, null()])


def call(function: str, arguments: Sequence[bytes], names: Sequence[str] = ()) -> bytes:
    """A call of one of R's base functions. As a run's argument, R works it out when the model first uses it."""
    head = _call(_symbol("::"), [_symbol("base"), _symbol(function)], ())
    return _call(head, arguments, names)


def is_call(value: bytes) -> bool:
    return value[0] == _CALL


def _call(head: bytes, arguments: Sequence[bytes], names: Sequence[str]) -> bytes:
    pairs = [_pair(value, name) for value, name in itertools.zip_longest(arguments, names)]
    return b"".join([_WHOLE.pack(_CALL), head, *pairs, null()])


def _pair(value: bytes, name: str | None) -> bytes:
    if name:
        return _WHOLE.pack(_PAIRS | _HAS_TAG) + _symbol(name) + value
    return _WHOLE.pack(_PAIRS) + value


def _symbol(name: str) -> bytes:
    return _WHOLE.pack(_SYMBOL) + _characters(name)


def _characters(text: str | None) -> bytes:
    if text is None:
        return _PAIR_OF_WHOLE.pack(_CHARACTERS, -1)
    content = text.encode(errors="surrogateescape")
    return _PAIR_OF_WHOLE.pack(_CHARACTERS | _UTF_8, len(content)) + content
