"""The ledger's entries: where a block of finished runs is stored, and the form of its outputs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sweep.design.plan import Runs, as_array, compact
from sweep.engine.outcome import Column, Failure


@dataclass
class Entry:
    """One block of a shard, as far as its runs are in the plan.

    Its columns are *outlines*: they have the outputs' types, dimensions and labels, but the values of no run.
    """

    shard: Path
    number: int  # of the block in the shard
    rows: Runs  # of the block, one for each of `runs`
    runs: Runs  # as the plan numbers them
    columns: dict[str, Column]
    first: int  # the lowest of `runs`
    last: int  # the highest
    written: int  # the shard's number

    def has_dimension(self, dim: str) -> bool:
        return any(dim in column.dims for column in self.columns.values())

    def with_only(self, positions: np.ndarray | list[int]) -> "Entry":
        """Returns the entry with only the runs at these positions among its runs."""
        rows = as_array(self.rows)[positions]
        runs = as_array(self.runs)[positions]
        part = replace(self, rows=rows, runs=runs, first=int(runs.min()), last=int(runs.max()))
        if isinstance(compact(rows), range) and isinstance(compact(runs), range):
            return replace(part, rows=compact(rows), runs=compact(runs))
        return part

    def as_failure(self, cause: str) -> Failure:
        """Returns a failure of all these runs, for outputs that the results cannot hold."""
        return Failure(cause, "", as_array(self.runs).tolist(), [cause] * len(self.runs))


def all_columns(entries: Iterable[Entry]) -> Iterator[tuple[str, Column]]:
    """Yields every outline of every entry, with its output's name."""
    for entry in entries:
        yield from entry.columns.items()


def columns_by_output(entries: Iterable[Entry]) -> dict[str, list[Column]]:
    """Returns the outlines that each output has among the entries."""
    columns: dict[str, list[Column]] = {}
    for name, column in all_columns(entries):
        columns.setdefault(name, []).append(column)
    return columns
