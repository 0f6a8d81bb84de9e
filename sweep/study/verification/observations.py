"""What the workers saw while they made a sweep's runs."""

import statistics
import time
from collections import deque

from sweep.engine.outcome import Outcome, SideEffects
from sweep.store.files.manifest import Checks

_MOST_PROCESSES = 50
_LAST_BLOCKS = 4  # of a batch, from which to offer a run for the spot checks


class RunObservations:
    """Gathers, as outcomes arrive, what the checks at the end need."""

    def __init__(self) -> None:
        self.started = time.time()
        self.side_effects = SideEffects()
        self.by_process: dict[str, SideEffects] = {}
        self.most_slots = 0
        # The last runs of batches had the most runs before them, so they best show state that runs share.
        self.last_runs: deque[int] = deque(maxlen=10_000)
        self._processors: set[str] = set()
        self._least_load_seconds = 0.0
        self._run_seconds: deque[float] = deque(maxlen=1000)

    def add(self, outcomes: list[Outcome], slots: int) -> None:
        self.most_slots = max(self.most_slots, slots)
        for outcome in outcomes:
            if outcome.succeeded:
                self._add_timing(outcome)
                self.last_runs += [int(block.runs[-1]) for block in outcome.blocks[-_LAST_BLOCKS:]]
            if outcome.side_effects:
                self._add_side_effects(outcome.side_effects)

    def _add_timing(self, outcome: Outcome) -> None:
        if not self._least_load_seconds or outcome.load_seconds < self._least_load_seconds:
            self._least_load_seconds = outcome.load_seconds
        self._run_seconds.append(outcome.seconds / (outcome.succeeded + outcome.failed))

    def _add_side_effects(self, side_effects: SideEffects) -> None:
        self.side_effects.add(side_effects)
        self._processors.add(side_effects.processor)
        if side_effects.process in self.by_process or len(self.by_process) < _MOST_PROCESSES:
            self.by_process[side_effects.process] = side_effects

    def record_in(self, checks: Checks) -> None:
        """Records what a run costs and where runs were made, which set the budget and tolerance of spot checks."""
        if self._run_seconds:
            checks.run_seconds = statistics.median_low(self._run_seconds) or checks.run_seconds
        if self._least_load_seconds:
            checks.load_seconds = self._least_load_seconds
        checks.processors = sorted({*checks.processors, *self._processors})
