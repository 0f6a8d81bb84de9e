"""What a batch of runs sends back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.design.plan import Runs, as_array, compact

# The kinds of the notes that say where a run's files are kept.
FOLDER = "folder"
FAILED_FOLDER = "folder of a failed run"
# Keys among a column's attributes, beside those of its dimensions.
TABLE = " table"  # it is a column of a table: holds the fields of `table_rows.Rows`
DIGITS = " digits"  # its values are rounded: "values" has them in full, as text
LONE_LABEL = " lone label"  # it is a single value that came with a "label", as R's vectors of one item do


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
        """Returns the failure of one run that raised no exception, such as one that crashed or timed out."""
        return cls(cause, detail, [run], [cause])


@dataclass
class Note:
    """Something to know about some runs: a warning that they gave, or the folder that holds a run's files."""

    kind: str  # FOLDER, FAILED_FOLDER, or else what makes two warnings the same
    text: str
    runs: list[int]


@dataclass
class RunFolder:
    """The files that are kept from one run's folder."""

    run: int
    failed: bool
    files: dict[str, bytes]  # by their paths in it


@dataclass
class SideEffects:
    """What a process saw the model do, beyond returning outputs."""

    process: str = ""
    processor: str = ""
    drew_from: set[str] = field(default_factory=set)  # the global generators, by their `NAMES`
    started_programs: bool = False
    forked: bool = False
    changed: set[str] = field(default_factory=set)  # the names of values that outlive a run
    generators: set[str] = field(default_factory=set)  # those of them that are random generators
    read: set[str] = field(default_factory=set)  # files, and modules that no import statement names
    written: set[str] = field(default_factory=set)
    replaced: set[str] = field(default_factory=set)  # written other than by appending
    written_parameters: set[str] = field(default_factory=set)
    # Where, in the user's code; seen only in a traced run.
    unseeded: set[str] = field(default_factory=set)
    clocks: set[str] = field(default_factory=set)
    variables: set[str] = field(default_factory=set)  # of the environment

    @property
    def drew(self) -> bool:
        return bool(self.drew_from)

    def add(self, other: "SideEffects") -> None:
        """Adds what another process saw."""
        for name, value in vars(other).items():
            if not isinstance(value, str):
                setattr(self, name, getattr(self, name) | value)


@dataclass
class Outcome:
    """What became of each run of a batch: it is in a block, in a failure, or left to do."""

    blocks: list[Block] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    left: Runs = range(0)  # not reached, or lost through no fault of their own
    seconds: float = 0.0
    # A run whose process was killed from outside, and how. It is blamed only if that keeps happening.
    suspect: tuple[int, str] | None = None
    notes: list[Note] = field(default_factory=list)
    folders: list[RunFolder] = field(default_factory=list)
    side_effects: SideEffects | None = None
    load_seconds: float = 0.0  # that its process took to load the model

    @property
    def succeeded(self) -> int:
        return sum(len(block.runs) for block in self.blocks)

    @property
    def failed(self) -> int:
        return sum(len(failure.runs) for failure in self.failures)

    @property
    def label_bytes(self) -> int:
        """The size of the blocks' labels, which matters where every run has different ones."""
        total = 0
        for block in self.blocks:
            labels_by_dim: dict[str, np.ndarray] = {}
            for column in block.columns.values():
                labels_by_dim |= column.coords
            total += sum(labels.nbytes for labels in labels_by_dim.values())
        return total

    @property
    def nbytes(self) -> int:
        return sum(column.values.nbytes for block in self.blocks for column in block.columns.values())


def without_run(runs: Runs, run: int) -> Runs:
    """Returns the other runs of a batch, which are left to do when this one has failed."""
    numbers = as_array(runs)
    return compact(numbers[numbers != run])
