"""What a batch of runs sends back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.design.plan import Runs


@dataclass
class Column:
    """One output of several runs. The first axis of `values` is the run."""

    values: np.ndarray
    dims: tuple[str, ...] = ()
    coords: dict[str, np.ndarray] = field(default_factory=dict)
    attrs: dict[str, dict[str, Any]] = field(default_factory=dict)  # by dimension; "" for the output itself


@dataclass
class Block:
    """Runs whose outputs have the same names, shapes and labels."""

    runs: Runs
    columns: dict[str, Column]


@dataclass
class Failure:
    """Runs that failed alike: with the same exception from the same line, or by the same cause."""

    kind: str
    traceback: str  # of the first
    runs: list[int]
    messages: list[str]

    @classmethod
    def of(cls, run: int, cause: str, detail: str = "") -> "Failure":
        return cls(cause, detail, [run], [cause])


@dataclass
class Outcome:
    blocks: list[Block] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    left: Runs = range(0)  # not reached, or lost through no fault of their own
    seconds: float = 0.0
    # A run whose process was killed from outside, and how. It is blamed only if that keeps happening.
    suspect: tuple[int, str] | None = None
    used_global_generator: bool = False

    @property
    def succeeded(self) -> int:
        return sum(len(block.runs) for block in self.blocks)

    @property
    def failed(self) -> int:
        return sum(len(failure.runs) for failure in self.failures)

    @property
    def nbytes(self) -> int:
        return sum(column.values.nbytes for block in self.blocks for column in block.columns.values())
