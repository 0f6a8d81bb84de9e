"""The generators that models draw from without being given one: numpy's, `random`'s and numba's."""

import random
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from sweep.engine.after_import import AfterImport

NAMES = ("numpy", "random", "numba")
_IDLE_SEED = 0  # which no run gets


class GlobalGenerators:
    """Seeding one costs more than a quick run, so it is told apart which of them the model uses."""

    def __init__(self) -> None:
        self.used: set[str] = set()
        self._kinds: dict[str, tuple[Callable[[int], Any], Callable[[], Any]]] = {
            "numpy": (np.random.seed, np.random.random),
            "random": (random.seed, random.random),
        }
        self._seeds: dict[str, int] = {}

    def seed(self, seeds: Mapping[str, int]) -> None:
        for name, seed in seeds.items():
            self._seeds[name] = seed
            if name in self._kinds:
                self._kinds[name][0](seed)

    def idle(self) -> None:
        """Before runs for which those not in use go unseeded."""
        self.seed({name: _IDLE_SEED for name in NAMES if name not in self.used})

    def find_use(self) -> None:
        """Notes those that have moved since they were seeded, and leaves the others as they were."""
        for name, (seed, draw) in self._kinds.items():
            if name not in self.used:
                next_number = draw()
                seed(self._seeds[name])
                if next_number != draw():
                    self.used.add(name)
                seed(self._seeds[name])

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """With `workers=0` they are the user's, who gets them back as they were."""
        states = np.random.get_state(legacy=False), random.getstate()
        hook = AfterImport("numba", self._add_numba)
        if "numba" in sys.modules:
            self._add_numba()
        sys.meta_path.insert(0, hook)
        try:
            yield
        finally:
            sys.meta_path.remove(hook)
            np.random.set_state(states[0])
            random.setstate(states[1])

    def _add_numba(self) -> None:
        if "numba" not in self._kinds and not sys.modules["numba"].config.DISABLE_JIT:
            from sweep.engine.runs import numba_generators

            self._kinds["numba"] = numba_generators.seed, numba_generators.draw
            self.seed({"numba": self._seeds.get("numba", _IDLE_SEED)})
