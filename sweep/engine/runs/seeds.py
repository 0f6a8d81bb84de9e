"""Each run's random stream: a function of the seed, the replicate and the point's key, and of nothing else."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence

from sweep.design.keys import mix, text_key

_PRIME = np.uint64(2**31 - 1)


class _RunSeed(ISpawnableSeedSequence):
    """Hands a generator its state ready-made: numpy's SeedSequence would cost more than a quick run."""

    _sequence: SeedSequence | None = None

    def __init__(self, words: np.ndarray) -> None:
        self._words = words

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        if n_words == 4 and dtype is np.uint64:
            return self._words
        return self._full().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return self._full().spawn(n_children)

    def _full(self) -> SeedSequence:
        if self._sequence is None:
            self._sequence = SeedSequence(self._words.tolist())
        return self._sequence

    def __getattr__(self, name: str) -> Any:
        if name in ("entropy", "spawn_key", "pool_size", "n_children_spawned"):
            return getattr(self._full(), name)
        raise AttributeError(name)


def generators(seed: int, keys: np.ndarray, replicates: np.ndarray) -> Iterator[Generator]:
    """Yields a fresh generator for each pair of a point's key and a replicate number."""
    return map(Generator, map(PCG64, map(_RunSeed, stream_words(seed, keys, replicates))))


def stream_words(seed: int, keys: np.ndarray, replicates: np.ndarray) -> np.ndarray:
    """Returns the four 64-bit words from which each of those generators starts."""
    salt = np.concatenate([text_key(f"state {seed}"), text_key(f"stream {seed}")])
    words = mix(replicates.astype(np.uint64)[:, None] + salt)
    return mix(mix(words ^ keys[:, :1]) + keys[:, 1:])


def whole_seeds(seed: int, keys: np.ndarray, replicates: np.ndarray, purpose: str) -> list[int]:
    """Returns seeds from 1 to 2³¹ − 1, which any program takes. No two replicates of a point have the same.

    So few numbers would soon repeat by chance. Each step here is one-to-one, since 5 does not divide `_PRIME` − 1.
    """
    salt = np.concatenate([text_key(f"{purpose} start {seed}"), text_key(f"{purpose} shift {seed}")])
    start, step, shift, _ = (mix(mix(salt ^ keys[:, :1]) + keys[:, 1:]) % (_PRIME - np.uint64(1))).T
    base = (start + (step + np.uint64(1)) * replicates.astype(np.uint64)) % _PRIME
    square = base * base % _PRIME
    return ((square * square % _PRIME * base + shift) % _PRIME + np.uint64(1)).tolist()


class PlainIntegers(Generator):
    """A generator whose single integers are Python's, since `random.seed` refuses numpy's. The numbers are the same."""

    def integers(self, *arguments: Any, **options: Any) -> Any:
        drawn = super().integers(*arguments, **options)
        return drawn.item() if isinstance(drawn, np.integer) else drawn
