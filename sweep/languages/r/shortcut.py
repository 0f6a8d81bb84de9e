"""Reads the commonest reply, a named list of single numbers, many times faster than the general reader."""

import struct

from sweep.languages.r.serial import DOUBLE, LIST, Vector

_ITEM = "8sd"  # a vector's kind and length, and its one double


class NumbersShortcut:
    """Knows where the numbers lie in one reply, and reads any other whose remaining bytes are all the same."""

    def __init__(self, reply: bytes, start: int, names: list[str]) -> None:
        """`start` is where the list's first item begins."""
        tail = len(reply) - start - struct.calcsize(f"<{_ITEM}") * len(names)
        self._layout = struct.Struct(f"<{start}s{_ITEM * len(names)}{tail}s")
        fields = self._layout.unpack(reply)
        self._head = fields[0]
        self._between = fields[1::2]
        self._names = names

    @staticmethod
    def suits(value: Vector | None) -> bool:
        """Tells whether a result is a plain named list of bare doubles."""
        if value is None or value.kind != LIST or value.attributes.keys() != {"names"}:
            return False
        for item in value.values:
            if not isinstance(item, Vector) or item.kind != DOUBLE or item.attributes or len(item.values) != 1:
                return False
        return True

    def read(self, reply: bytes) -> dict[str, float] | None:
        """Returns the outputs, or None if the reply differs in more than its numbers."""
        if len(reply) != self._layout.size:
            return None
        fields = self._layout.unpack(reply)
        if fields[0] != self._head or fields[1::2] != self._between:
            return None
        return dict(zip(self._names, fields[2::2], strict=True))
