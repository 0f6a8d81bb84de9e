"""The runs still to do, handed out in batches without ever being listed whole."""

from collections import deque

import numpy as np

from sweep.design.plan import Runs, compact

_WINDOW = 2**16


class Backlog:
    """A queue of run numbers. Probes and runs that were given back go first, and the rest in order."""

    def __init__(self, wanted: np.ndarray, probes: int = 0) -> None:
        """`wanted` marks the runs, and is used up. `probes` of them, from all over the design, go first."""
        self._wanted = wanted
        self._position = 0
        self.count = int(np.count_nonzero(wanted))
        self.probes = self._spread(min(probes, self.count))
        wanted[self.probes] = False
        self._returned: deque[Runs] = deque(range(run, run + 1) for run in self.probes)

    def _spread(self, count: int) -> list[int]:
        """Picks this many of the wanted runs at random, a window at a time to save memory."""
        ranks = np.random.default_rng(0).choice(self.count, count, replace=False)
        starts = range(0, len(self._wanted), _WINDOW)
        before = np.cumsum([0, *(np.count_nonzero(self._wanted[start : start + _WINDOW]) for start in starts)])
        runs = []
        for rank, window in zip(ranks, np.searchsorted(before, ranks, side="right") - 1, strict=True):
            start = starts[window]
            runs.append(start + int(np.flatnonzero(self._wanted[start : start + _WINDOW])[rank - before[window]]))
        return runs

    def take(self, most: int) -> Runs:
        """Removes and returns the next runs, at most this many."""
        if self._returned:
            runs = self._returned.popleft()
            if len(runs) > most:
                self._returned.appendleft(runs[most:])
                runs = runs[:most]
        else:
            runs = self._next(most)
        self.count -= len(runs)
        return runs

    def _next(self, most: int) -> Runs:
        while self._position < len(self._wanted):
            start = self._position
            window = self._wanted[start : start + max(most, 1024)]
            runs = np.flatnonzero(window)[:most] + start
            self._position = int(runs[-1]) + 1 if len(runs) == most else start + len(window)
            if len(runs):
                return compact(runs)
        return range(0)

    def give_back(self, runs: Runs) -> None:
        """Puts runs that were not done at the front of the queue."""
        if len(runs):
            self._returned.appendleft(runs)
            self.count += len(runs)
