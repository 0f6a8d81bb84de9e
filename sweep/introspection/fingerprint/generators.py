"""Random generators: how one is described, and how draws from any of them are undone."""

import gc
import random
from contextlib import suppress
from typing import Any

import numpy as np

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
# What `np.random.normal` and `random.random` draw from. The engine seeds these, so a copy of one would go unseeded.
GLOBAL_GENERATORS: tuple[Any, ...] = (np.random.random.__self__, random.seed.__self__)  # type: ignore[attr-defined]
_LEAST_DRAWN_ENTROPY = 2**96  # a seed this large came from the operating system, not from the user


def describe_generator(generator: Any) -> str:
    """Describes a generator by its seed, not its state: one that was never seeded is alike in every process."""
    bit_generator = getattr(generator, "bit_generator", generator)
    seed_sequence = getattr(bit_generator, "seed_seq", None)
    seed = getattr(seed_sequence, "entropy", None)
    if isinstance(seed, int) and seed >= _LEAST_DRAWN_ENTROPY:
        seed = None
    return f"generator {seed}"


def save_states() -> list[tuple[Any, Any]]:
    """Returns every random generator in the process, each with its state."""
    states = []
    for generator in _live_generators():
        with suppress(NotImplementedError):  # the operating system's generator has no state
            states.append((generator, _state_of(generator)))
    return states


def restore_states(states: list[tuple[Any, Any]]) -> None:
    """Puts generators back as `save_states` found them."""
    for generator, state in states:
        if isinstance(generator, random.Random):
            generator.setstate(state)
        elif isinstance(generator, np.random.RandomState):
            generator.set_state(state)
        else:
            generator.state = state


def _state_of(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    return generator.state


def _live_generators() -> list[Any]:
    objects = gc.get_objects()
    try:
        with_state = (random.Random, np.random.RandomState, np.random.BitGenerator)
        kinds = {kind for kind in set(map(type, objects)) if issubclass(kind, with_state)}
        generators = [item for item in objects if type(item) in kinds]
    finally:
        objects.clear()  # it holds the tuples that callers are still building, which cannot grow while it does
    # The two global ones may be frozen, which hides them from the collector.
    return [*generators, *GLOBAL_GENERATORS]
