"""The generators that models draw from without being given one: numpy's, `random`'s and numba's."""

import random
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from sweep.engine.after_import import AfterImport

NAMES = ("numpy", "random", "numba")
_IDLE_SEED = 0  # which no run gets


class _Access(NamedTuple):
    seed: Callable[[int], Any]
    draw: Callable[[], Any]


class GlobalGenerators:
    """Seeds the global generators, and finds out which the model uses, as seeding costs more than a quick run."""

    def __init__(self) -> None:
        self.used: set[str] = set()
        self._generators: dict[str, _Access] = {
            "numpy": _Access(np.random.seed, np.random.random),
            "random": _Access(random.seed, random.random),
        }
        self._seeds: dict[str, int] = {}

    def seed(self, seeds: Mapping[str, int]) -> None:
        for name, seed in seeds.items():
            self._seeds[name] = seed
            if name in self._generators:
                self._generators[name].seed(seed)

    def idle(self) -> None:
        """Gives a known seed to those that the model has not used, so that `find_use` can tell if it starts to."""
        self.seed({name: _IDLE_SEED for name in NAMES if name not in self.used})

    def find_use(self) -> None:
        """Notes those that have moved since they were seeded, and leaves the others as they were."""
        for name, (seed, draw) in self._generators.items():
            if name not in self.used:
                next_number = draw()
                seed(self._seeds[name])
                if next_number != draw():
                    self.used.add(name)
                seed(self._seeds[name])

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Restores the generators afterwards, since with `workers=0` they are the user's."""
        numpy_state = np.random.get_state(legacy=False)
        random_state = random.getstate()
        hook = AfterImport("numba", self._add_numba)
        if "numba" in sys.modules:
            self._add_numba()
        sys.meta_path.insert(0, hook)
        try:
            yield
        finally:
            sys.meta_path.remove(hook)
            np.random.set_state(numpy_state)
            random.setstate(random_state)

    def _add_numba(self) -> None:
        if "numba" not in self._generators and not sys.modules["numba"].config.DISABLE_JIT:
            from sweep.engine.runs import numba_generators

            self._generators["numba"] = _Access(numba_generators.seed, numba_generators.draw)
            self.seed({"numba": self._seeds.get("numba", _IDLE_SEED)})
