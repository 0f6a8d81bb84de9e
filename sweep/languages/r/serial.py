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
LIST_HEAD_BYTES = 8  # its kind and its length
HEADER = b"B\n" + struct.pack("<iii", 2, 0x030500, 0x020300)

_SYMBOL, _PAIRS, _ENVIRONMENT, _CALL, _CHARACTERS, _POINTER, _NULL, _REFERENCE = 1, 2, 4, 6, 9, 22, 254, 255
_SPECIAL = {241, 242, 251, 252, 253}  # the base, empty and global environments; a missing or unbound value
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 8, 1 << 9, 1 << 10, 1 << 14, 1 << 15
_DTYPES = {LOGICAL: "<i4", INTEGER: "<i4", DOUBLE: "<f8", COMPLEX: "<c16", RAW: "u1"}
_INT32, _TWO_INT32, _ONE_DOUBLE = struct.Struct("<i"), struct.Struct("<ii"), struct.Struct("<iid")


class Unreadable(Exception):
    """The serialised value holds a function, or another thing that is not data."""


@dataclass(slots=True)
class Vector:
    """An R vector or list. Missing text is None."""

    kind: int
    values: Any
    attributes: dict[str, Any] = field(default_factory=dict)

    def attribute(self, name: str) -> Any:
        """Returns the values of an attribute, or None if there is no such vector."""
        attribute = self.attributes.get(name)
        return attribute.values if isinstance(attribute, Vector) else None

    def named(self) -> dict[str, Any]:
        return dict(zip(self.attribute("names") or (), self.values, strict=False))


class Reader:
    """Reads serialised R values from bytes, one after another."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._offset = len(HEADER)
        self._references: list[Any] = []

    def _integer(self) -> int:
        self._offset += 4
        return _INT32.unpack_from(self._data, self._offset - 4)[0]

    @property
    def offset(self) -> int:
        """Where the next value begins."""
        return self._offset

    def enter_list(self) -> None:
        """Skips the head of a list, so that its items can be read one by one."""
        self._offset += LIST_HEAD_BYTES

    def read(self) -> Any:
        """Returns the next value as a Vector; or None for NULL, and for what is left out of data, such as a pointer."""
        flags = self._integer()
        kind = flags & 255
        values: Any
        if kind in _DTYPES:
            count = self._integer()
            values = np.frombuffer(self._data, _DTYPES[kind], count, self._offset)
            self._offset += values.nbytes
        elif kind in (STRING, LIST):
            values = [self.read() for _ in range(self._integer())]
        else:
            return self._other(kind, flags)
        return Vector(kind, values, self.read() if flags & _HAS_ATTRIBUTES else {})

    def _other(self, kind: int, flags: int) -> Any:
        if kind == _CHARACTERS:
            return self._text(flags)
        if kind == _REFERENCE:
            return self._references[(flags >> 8 or self._integer()) - 1]
        if kind == _SYMBOL:
            name = self.read()
            self._references.append(name)
            return name
        if kind in (_PAIRS, _CALL):
            if flags & _HAS_ATTRIBUTES:
                self.read()
            tag = self.read() if flags & _HAS_TAG else None
            return {tag: self.read()} | (self.read() or {})
        if kind == _POINTER:
            self._skip_pointer(flags)
        elif kind != _NULL and kind not in _SPECIAL:
            raise Unreadable("an environment" if kind == _ENVIRONMENT else "a function or another object")
        return None

    def _skip_pointer(self, flags: int) -> None:
        """Skips an external pointer, such as every data.table has."""
        self._references.append(None)
        self.read()  # the value that it protects
        self.read()  # its tag
        if flags & _HAS_ATTRIBUTES:
            self.read()

    def _text(self, flags: int) -> str | None:
        if (length := self._integer()) < 0:
            return None
        self._offset += length
        content = self._data[self._offset - length : self._offset]
        try:
            return content.decode("latin-1" if flags & _LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            return content.decode("latin-1")


def one_double(value: float) -> bytes:
    """Serialises one number. It is the commonest argument, and this is quicker than `numbers`."""
    return _ONE_DOUBLE.pack(DOUBLE, 1, value)


def null() -> bytes:
    """Serialises R's NULL, which also ends a list of pairs."""
    return _INT32.pack(_NULL)


def numbers(kind: int, values: Any, attributes: dict[str, bytes] | None = None) -> bytes:
    """Serialises a vector of one of the numeric kinds, such as DOUBLE or LOGICAL."""
    array = np.asarray(values, _DTYPES[kind]).ravel()
    return vector(kind, len(array), array.tobytes(), attributes)


def texts(values: list[str | None], attributes: dict[str, bytes] | None = None) -> bytes:
    """Serialises a character vector, in which None is NA."""
    return vector(STRING, len(values), b"".join(map(_characters, values)), attributes)


def items(parts: list[bytes], attributes: dict[str, bytes] | None = None) -> bytes:
    """Serialises a list of values that are serialised already."""
    return vector(LIST, len(parts), b"".join(parts), attributes)


def vector(kind: int, length: int, content: bytes, attributes: dict[str, bytes] | None) -> bytes:
    """Serialises a vector of any kind, from the bytes of its cells and its serialised attributes."""
    if not attributes:
        return _TWO_INT32.pack(kind, length) + content
    flags = kind | _HAS_ATTRIBUTES
    if "class" in attributes:
        flags |= _IS_OBJECT
    tagged = [_pair(value, name) for name, value in attributes.items()]
    return b"".join([_TWO_INT32.pack(flags, length), content, *tagged, null()])


def call(function: str, arguments: Sequence[bytes], names: Sequence[str] = ()) -> bytes:
    """Serialises a call of one of R's base functions. As a run's argument, it is evaluated when it is first used."""
    head = _call(_symbol("::"), [_symbol("base"), _symbol(function)], ())
    return _call(head, arguments, names)


def is_call(value: bytes) -> bool:
    """Tells whether a serialised value is a call, which R has yet to evaluate."""
    return value[0] == _CALL


def _call(head: bytes, arguments: Sequence[bytes], names: Sequence[str]) -> bytes:
    pairs = [_pair(value, name) for value, name in itertools.zip_longest(arguments, names)]
    return b"".join([_INT32.pack(_CALL), head, *pairs, null()])


def _pair(value: bytes, name: str | None) -> bytes:
    if name:
        return _INT32.pack(_PAIRS | _HAS_TAG) + _symbol(name) + value
    return _INT32.pack(_PAIRS) + value


def _symbol(name: str) -> bytes:
    return _INT32.pack(_SYMBOL) + _characters(name)


def _characters(text: str | None) -> bytes:
    if text is None:
        return _TWO_INT32.pack(_CHARACTERS, -1)
    content = text.encode(errors="surrogateescape")
    return _TWO_INT32.pack(_CHARACTERS | _UTF_8, len(content)) + content
