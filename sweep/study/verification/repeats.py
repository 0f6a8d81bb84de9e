"""Does stored runs again in a fresh process."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.design.plan import as_array
from sweep.engine.outcome import Column, Outcome, SideEffects
from sweep.engine.processes.payload import pack
from sweep.engine.processes.supervisor import Child, Limits, Supervisor
from sweep.engine.runs.inputs import NotAnInput
from sweep.engine.work import Work
from sweep.errors import SweepError
from sweep.introspection.fingerprint.sources import Source
from sweep.study.request import number_types
from sweep.study.verification.comparison import Outputs


@dataclass
class Repeats:
    outputs: dict[int, Outputs] = field(default_factory=dict)  # by run
    failures: dict[int, str] = field(default_factory=dict)
    side_effects: SideEffects = field(default_factory=SideEffects)
    problem: str = ""  # why they could not be done at all
    too_slow: bool = False

    def add(self, outcome: Outcome) -> None:
        for block in outcome.blocks:
            for row, run in enumerate(as_array(block.runs).tolist()):
                self.outputs[run] = {name: one_row(column, row) for name, column in block.columns.items()}
        for failure in outcome.failures:
            self.failures |= dict(zip(failure.runs, failure.messages, strict=True))
        if outcome.side_effects:
            self.side_effects.add(outcome.side_effects)
            self.side_effects.processor = outcome.side_effects.processor


def one_row(column: Column, row: int) -> Column:
    return replace(column, values=column.values[row : row + 1])


class Repeater:
    def __init__(self, work: Work, sources: dict[str, Source], limits: Limits, ints: Sequence[str]) -> None:
        """`ints` are the parameters that can be repeated with floats instead."""
        self._work, self._sources, self._limits = work, sources, limits
        self._ints = ints
        self._payloads: dict[tuple[bool, bool], bytes | str] = {}
        self._ready: list[Child] = []

    @contextmanager
    def process_ready(self) -> Iterator[None]:
        """Starts the process for the next repeats now, so that the sweep need not wait for it at its end."""
        self._ready.append(Child())
        try:
            yield
        finally:
            while self._ready:
                self._ready.pop().close()

    def pack_now(self) -> None:
        """Before runs in this process change what the model holds."""
        self._payload(traced=False, with_floats=False)
        self._payload(traced=True, with_floats=False)
        if self._ints:
            self._payload(traced=False, with_floats=True)

    def _payload(self, traced: bool, with_floats: bool) -> bytes | str:
        """Or else why there is none."""
        if (traced, with_floats) not in self._payloads:
            work = replace(self._work, is_traced=traced)
            if with_floats:
                work = replace(work, plan=number_types.with_floats(work.plan, self._ints))
            try:
                self._payloads[traced, with_floats] = pack(work, self._sources, with_files=False)
            except SweepError as error:
                self._payloads[traced, with_floats] = str(error).partition("): ")[0] + ")"
        return self._payloads[traced, with_floats]

    def here(
        self,
        runs: Sequence[int],
        seconds: float,
        patience: float | None,
        traced: bool = False,
        with_floats: bool = False,
    ) -> Repeats:
        """In order, for about `seconds` after the first. A run is given up after `patience` seconds."""
        repeats, payload = Repeats(), self._payload(traced, with_floats)
        if isinstance(payload, str):
            return Repeats(problem=payload)
        limit = min(
            filter(None, [patience, self._limits.seconds and self._limits.seconds * (1 + 9 * traced)]), default=None
        )
        child = self._ready.pop() if self._ready else None
        with closing(Supervisor(payload, Limits(limit, self._limits.memory), child)) as supervisor:
            spent = dearest = 0.0
            for run in runs:
                try:
                    outcome = supervisor.run(range(run, run + 1), 0)
                except NotAnInput:
                    raise
                except SweepError as error:
                    repeats.problem = str(error)
                    break
                if any(failure.kind.startswith("timeout") for failure in outcome.failures):
                    repeats.too_slow = True
                    break
                repeats.add(outcome)
                spent, dearest = spent + outcome.seconds, outcome.seconds
                if spent + dearest > seconds:
                    break
        return repeats


def on_cluster(pool: Any, runs: Sequence[int], seconds: float, patience: float) -> Repeats:
    """For a pool with nothing else in flight. If `patience` runs out, the pool is of no further use."""
    repeats, deadline = Repeats(), time.monotonic() + patience
    pool.submit(np.array(runs), seconds, fresh=True)
    while not (outcomes := pool.collect()) and time.monotonic() < deadline:
        pass
    for outcome in outcomes:
        repeats.add(outcome)
    return repeats
