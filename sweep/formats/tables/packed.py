"""Long sequences of rows or cells in little memory.

As a Python object, a cell of five characters takes over sixty bytes. So cells are kept in compressed blocks, and are
objects only while their block is in use.
"""

import marshal
import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar, overload

Item = TypeVar("Item")

BLOCK_CELLS = 20_000


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    """Yields the items in lists of `size`, of which the last may be shorter."""
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


class Blocks:
    """Text, numbers, and lists or plain tuples of them, added a block at a time."""

    def __init__(self) -> None:
        self._blocks: list[bytes] = []
        self._starts = [0]  # of each block, and of the next one to come
        self._last_used: tuple[int, list[Any]] = (-1, [])

    def __len__(self) -> int:
        return self._starts[-1]

    def add(self, items: Sequence[Any]) -> None:
        if items:
            self._blocks.append(zlib.compress(marshal.dumps(list(items)), level=1))
            self._starts.append(len(self) + len(items))

    def at(self, position: int) -> Any:
        number = bisect_right(self._starts, position) - 1
        if self._last_used[0] != number:
            self._last_used = (number, self._unpack(number))
        item = self._last_used[1][position - self._starts[number]]
        return marshal.loads(marshal.dumps(item))  # a copy, which the caller may change

    def between(self, start: int, stop: int) -> Iterator[Any]:
        while start < stop:
            number = bisect_right(self._starts, start) - 1
            offset = self._starts[number]
            yield from self._unpack(number)[start - offset : stop - offset]
            start = self._starts[number + 1]

    def _unpack(self, number: int) -> list[Any]:
        return marshal.loads(zlib.decompress(self._blocks[number]))


class Packed(Sequence[Item]):
    """A read-only view of blocks. `restore` makes an item from what was stored, and a slice copies nothing."""

    def __init__(
        self, blocks: Blocks, restore: Callable[[Any], Item] | None = None, positions: range | None = None
    ) -> None:
        self._blocks = blocks
        self._restore = restore
        self._positions = range(len(blocks)) if positions is None else positions

    def __len__(self) -> int:
        return len(self._positions)

    @overload
    def __getitem__(self, key: int) -> Item: ...

    @overload
    def __getitem__(self, key: slice) -> "Packed[Item]": ...

    def __getitem__(self, key: int | slice) -> "Item | Packed[Item]":
        if isinstance(key, slice):
            return Packed(self._blocks, self._restore, self._positions[key])
        stored = self._blocks.at(self._positions[key])
        return self._restore(stored) if self._restore else stored

    def __iter__(self) -> Iterator[Item]:
        if self._positions.step == 1:
            stored = self._blocks.between(self._positions.start, self._positions.stop)
        else:
            stored = map(self._blocks.at, self._positions)
        return map(self._restore, stored) if self._restore else stored
