"""Runs a batch in this process."""

import functools
import itertools
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, MutableSequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.design.plan import Plan, Runs, as_array
from sweep.engine.outcome import Failure, Outcome
from sweep.engine.outputs import Collector, NameClash, OutputError
from sweep.engine.seeds import generators
from sweep.errors import SweepError
from sweep.model.values import DataFile, map_files

MOST_BYTES = 2**24  # of outputs in one batch
NO_RUN = -1
_LONGEST_MESSAGE = 2000


@dataclass(frozen=True)
class Work:
    """All that is needed to carry out any run of a sweep, given its number."""

    function: Callable[..., Any]
    dims: Mapping[str, tuple[str, ...]]
    plan: Plan
    seed: int
    common_random_numbers: bool


def taken_names(plan: Plan) -> set[str]:
    """The names that no output or dimension of an output may have."""
    return {"status", *plan.names, *plan.sizes, *(name for axis in plan.axes for name in axis.labels)}


def file_stamps(plan: Plan) -> dict[Path, tuple[int, int] | None]:
    """Enough to notice that a data file was changed under a running sweep."""
    return {
        file.path: (file.path.stat().st_size, file.path.stat().st_mtime_ns) if file.path.exists() else None
        for _, file in plan.files
    }


def argument(value: Any, copies: Mapping[DataFile, Path] | None = None) -> Any:
    """The value as a run gets it: its own copy, so that it cannot change what later runs get, with files as paths."""

    def locate(file: DataFile) -> str | Path:
        path = copies[file] if copies else file.path
        return str(path) if file.as_text else path

    return map_files(value, locate)


def _needs_copy(value: Any) -> bool:
    if isinstance(value, tuple):
        return any(map(_needs_copy, value))
    return isinstance(value, list | dict | np.ndarray | DataFile)


class BatchRunner:
    def __init__(self, work: Work, copies: Mapping[DataFile, Path] | None = None) -> None:
        """`copies` says where the data files are on this machine, if not where the client read them."""
        self._work, self._copies = work, copies
        plan = work.plan
        self._taken = taken_names(plan)
        self._stamps = {} if copies else file_stamps(plan)
        self._copied = {name: value for name, value in plan.fixed.items() if _needs_copy(value)}
        given = {
            name: value
            for name, value in plan.fixed.items()
            if name not in self._copied and (name not in plan.defaults or value is not plan.defaults[name])
        }
        self.call = functools.partial(work.function, **given) if given else work.function

    def arguments(self, runs: np.ndarray) -> Iterator[dict[str, Any]]:
        """The keyword arguments for `call`, made only as each run is reached."""
        work, plan = self._work, self._work.plan
        points, replicates = np.divmod(runs, plan.replicates)
        own_copy = functools.partial(argument, copies=self._copies)
        columns: dict[str, Any] = {
            name: map(own_copy, values) if values.dtype == object else values.tolist()
            for name, values in plan.columns(points).items()
        }
        columns |= {name: map(own_copy, itertools.repeat(value, len(runs))) for name, value in self._copied.items()}
        if plan.random:
            shared = work.common_random_numbers
            keys = np.zeros((len(runs), 2), np.uint64) if shared else plan.keys(points, plan.defaults)
            columns["rng"] = generators(work.seed, keys, replicates)
        rows = zip(*columns.values(), strict=True) if columns else itertools.repeat((), len(runs))
        return map(dict, map(zip, itertools.repeat(tuple(columns)), rows))

    def run(self, runs: Runs, seconds: float, current: MutableSequence[int] | memoryview) -> Outcome:
        """Work through the runs for about `seconds`, keeping the number of the one in hand in `current[0]`."""
        clock, call = time.perf_counter, self.call
        started = clock()
        deadline = started + seconds
        collector = Collector(self._work.dims, self._taken)
        failures: dict[str, Failure] = {}
        global_state = _global_generator_state()
        numbers = as_array(runs)
        reached = 0
        for run, arguments in zip(numbers.tolist(), self.arguments(numbers), strict=True):
            current[0] = run
            try:
                collector.add(run, call(**arguments))
            except (KeyboardInterrupt, NameClash):
                raise
            except BaseException as error:
                _record(failures, run, error)
            reached += 1
            if clock() > deadline or collector.nbytes > MOST_BYTES:
                break
        current[0] = NO_RUN
        self._check_files()
        return Outcome(
            collector.blocks(),
            list(failures.values()),
            runs[reached:],
            clock() - started,
            used_global_generator=_global_generator_state() != global_state,
        )

    def _check_files(self) -> None:
        if self._stamps:
            for path, stamp in file_stamps(self._work.plan).items():
                if stamp != self._stamps[path]:
                    raise SweepError(f"{path} changed while the sweep ran; runs since then are not kept. Put it back")


def _global_generator_state() -> Any:
    state: Any = np.random.get_state(legacy=False)["state"]
    return (state["pos"], state["key"][0]) if "pos" in state else state


def _record(failures: dict[str, Failure], run: int, error: BaseException) -> None:
    message = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
    if isinstance(error, OutputError):
        failures.setdefault(message, Failure(message, "", [], []))
        kind = message
    else:
        assert error.__traceback__ is not None
        frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
        kind = f"{type(error).__name__} at {Path(frame.f_code.co_filename).name}:{line}"
        if kind not in failures:
            lines = traceback.format_exception(type(error), error, error.__traceback__.tb_next)
            failures[kind] = Failure(kind, "".join(lines)[-10 * _LONGEST_MESSAGE :], [], [])
    failures[kind].runs.append(run)
    failures[kind].messages.append(message)
