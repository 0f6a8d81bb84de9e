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

TRACING_SLOWDOWN = 10


@dataclass
class Repeats:
    """What some runs gave when they were done again."""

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
    """Returns one run's part of a column."""
    return replace(column, values=column.values[row : row + 1])


class Repeater:
    """Does runs again on this machine, in a new child process each time that it is asked."""

    def __init__(self, work: Work, sources: dict[str, Source], limits: Limits, ints: Sequence[str]) -> None:
        """`ints` are the parameters that can be repeated with floats instead."""
        self._work = work
        self._sources = sources
        self._limits = limits
        self._ints = ints
        self._payloads: dict[tuple[bool, bool], bytes | SweepError] = {}
        self._ready_children: list[Child] = []

    @contextmanager
    def process_ready(self) -> Iterator[None]:
        """Starts the process for the next repeats now, so that the sweep need not wait for it at its end."""
        self._ready_children.append(Child(self._work.resources.lone_environment()))
        try:
            yield
        finally:
            while self._ready_children:
                self._ready_children.pop().close()

    def pack_now(self) -> None:
        """Packs the model in every form that may be needed, before runs in this process change what it holds."""
        self._payload(traced=False, with_floats=False)
        self._payload(traced=True, with_floats=False)
        if self._ints:
            self._payload(traced=False, with_floats=True)

    def _payload(self, traced: bool, with_floats: bool) -> bytes | SweepError:
        form = traced, with_floats
        if form not in self._payloads:
            work = replace(self._work, is_traced=traced)
            if with_floats:
                work = replace(work, plan=number_types.with_floats(work.plan, self._ints))
            try:
                self._payloads[form] = pack(work, self._sources, with_files=False)
            except SweepError as error:
                self._payloads[form] = error
        return self._payloads[form]

    def here(
        self,
        runs: Sequence[int],
        seconds: float,
        patience: float | None,
        traced: bool = False,
        with_floats: bool = False,
    ) -> Repeats:
        """Does the runs in order, for about `seconds`. A run is given up after `patience` seconds."""
        payload = self._payload(traced, with_floats)
        if isinstance(payload, SweepError):
            without_advice = str(payload).partition("): ")[0] + ")"
            return Repeats(problem=without_advice)
        try:
            environment = self._work.resources.lone_environment()
        except SweepError as error:  # a login node may have no GPU
            return Repeats(problem=str(error))
        limits = Limits(self._time_limit(patience, traced), self._limits.memory)
        child = self._ready_children.pop() if self._ready_children else None
        with closing(Supervisor(payload, limits, environment, child)) as supervisor:
            return _one_by_one(supervisor, runs, seconds)

    def _time_limit(self, patience: float | None, traced: bool) -> float | None:
        timeout = self._limits.seconds
        if timeout and traced:
            timeout *= TRACING_SLOWDOWN
        return min((limit for limit in (patience, timeout) if limit), default=None)


def _one_by_one(supervisor: Supervisor, runs: Sequence[int], seconds: float) -> Repeats:
    repeats = Repeats()
    spent = 0.0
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
        spent += outcome.seconds
        if spent + outcome.seconds > seconds:  # another like it would not fit
            break
    return repeats


def on_cluster(pool: Any, runs: Sequence[int], seconds: float, patience: float) -> Repeats:
    """Does the runs in a fresh process of a cluster's pool, which must have nothing else in flight.

    If `patience` runs out, the pool is of no further use.
    """
    deadline = time.monotonic() + patience
    pool.submit(np.array(runs), seconds, fresh=True)
    outcomes = pool.collect()
    while not outcomes and time.monotonic() < deadline:
        outcomes = pool.collect()
    repeats = Repeats()
    for outcome in outcomes:
        repeats.add(outcome)
    return repeats
