"""Keeps a bounded window of batches in flight, sized from measured run time. No other layer tries a run again."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from sweep.design.plan import Runs
from sweep.engine.checkpoints import Checkpoints, ProgressWatch
from sweep.engine.outcome import Failure, Outcome, without_run
from sweep.engine.scheduling.backlog import Backlog

BATCH_SECONDS = 0.25
LONG_SWEEP_BATCH_SECONDS = 1.0
BATCHES_PER_SLOT = 20  # a sweep's batches grow beyond BATCH_SECONDS only while each slot still gets so many
LONGEST_BATCH_SECONDS = 3.0  # with the store's interval between shards, this bounds the work that a crash loses
SHORTEST_BATCH_SECONDS = 0.03
BATCHES_PER_SECOND = 100  # on a large cluster, batches grow longer to stay near this
MOST_RUNS = 2**17
STRIKES = 3  # times that a run may be suspected of ending its process, before it counts as failed


@dataclass
class Lost(Outcome):
    """The outcome of a lost batch whose runs go back to the queue in `pieces`, so as not to travel together again."""

    pieces: list[Runs] = field(default_factory=list)


class Pool(Protocol):
    """Somewhere to run batches."""

    @property
    def slots(self) -> int:
        """How many batches can run at once just now."""

    def submit(self, runs: Runs, seconds: float) -> None:
        """Starts a batch, which ends after about `seconds` with the runs done by then."""

    def collect(self) -> list[Outcome]:
        """Returns the outcomes of the batches that have ended, after a short wait if there are none."""


@runtime_checkable
class ElasticPool(Protocol):
    """A pool that may grow and shrink with the work."""

    def expect(self, runs: int) -> None:
        """Notes how many runs are still to be submitted."""


class Dispatcher:
    """Feeds a pool with batches, and puts the runs that they did not finish back in the backlog."""

    def __init__(self, pool: Pool, checkpoints: Checkpoints | None = None) -> None:
        self._pool = pool
        self._elastic_pool = pool if isinstance(pool, ElasticPool) else None
        self._progress = ProgressWatch(checkpoints)
        self._run_seconds: float | None = None
        self._largest = 1  # grows with the runs seen, since the first few may not be typical
        self._strikes: Counter[int] = Counter()

    def drain(self, backlog: Backlog) -> Iterator[list[Outcome]]:
        """Runs the whole backlog. Yields the new outcomes several times a second, even if there are none."""
        in_flight = 0
        total = backlog.count
        while backlog.count or in_flight:
            slots = max(self._pool.slots, 1)
            # A second batch per slot hides the round trip, but must not wait behind a long run while others idle.
            quick = self._run_seconds is not None and self._run_seconds < LONGEST_BATCH_SECONDS / 2
            while backlog.count and in_flight < (2 * slots if quick else slots):
                size, seconds = self._size_batch(backlog.count, total, slots)
                self._pool.submit(backlog.take(size), seconds)
                in_flight += 1
            if self._elastic_pool:
                self._elastic_pool.expect(backlog.count)
            outcomes = self._pool.collect()
            in_flight -= len(outcomes)
            for outcome in outcomes:
                self._learn_run_time(outcome)
                self._count_strike(outcome)
                for runs in outcome.pieces if isinstance(outcome, Lost) else [outcome.left]:
                    backlog.give_back(runs)
            yield outcomes

    def _size_batch(self, waiting: int, total: int, slots: int) -> tuple[int, float]:
        """Returns how many runs the next batch gets, and after how many seconds it must stop."""
        if self._run_seconds is None:
            return 1, BATCH_SECONDS
        # A process idles for several milliseconds between batches, so a long sweep has fewer of them.
        seconds_per_slot = total * self._run_seconds / slots
        for_long_sweep = min(seconds_per_slot / BATCHES_PER_SLOT, LONG_SWEEP_BATCH_SECONDS)
        usual = min(max(BATCH_SECONDS, for_long_sweep, slots / BATCHES_PER_SECOND), LONGEST_BATCH_SECONDS)
        # Batches shrink towards the end, so that all workers finish together, but not until they swamp the client.
        shortest = max(SHORTEST_BATCH_SECONDS, slots / BATCHES_PER_SECOND / 2)
        seconds = min(usual, max(shortest, waiting * self._run_seconds / (3 * slots)))
        half_share = math.ceil(total / (2 * slots))
        size = min(round(seconds / self._run_seconds), self._largest, MOST_RUNS, half_share)
        return max(size, 1), 1.5 * seconds

    def _learn_run_time(self, outcome: Outcome) -> None:
        reached = outcome.succeeded + outcome.failed
        if outcome.seconds and reached:
            self._run_seconds = outcome.seconds / reached
            self._largest = max(self._largest, 32 * outcome.succeeded, 2 * reached)

    def _count_strike(self, outcome: Outcome) -> None:
        """Fails a run that has ended its process too often. One whose checkpoint has advanced is let off."""
        if not outcome.suspect:
            return
        run, cause = outcome.suspect
        if self._progress.has_advanced(run):
            self._strikes[run] = 0
            return
        self._strikes[run] += 1
        if self._strikes[run] >= STRIKES:
            tries = f"each of {STRIKES} tries"
            if self._progress.has_checkpoints:
                tries += ", which added nothing to its checkpoint"
            outcome.failures.append(Failure.of(run, f"{cause} ({tries})"))
            outcome.left = without_run(outcome.left, run)
