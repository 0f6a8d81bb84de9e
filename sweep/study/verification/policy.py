"""What the user wants done about the runs that a folder holds already."""

from dataclasses import dataclass

import numpy as np

from sweep.errors import InputError
from sweep.store.runs.ledger import FAILED
from sweep.store.runs.precision import RunStatus


@dataclass(frozen=True)
class ReusePolicy:
    """The settings that decide which stored runs count, and how closely runs are checked."""

    overwrite: bool = False
    keep_old: bool = False
    retry_failed: bool = False
    verify: bool | int = True  # spot checks; a number asks for so many runs, whatever they cost

    def __post_init__(self) -> None:
        if not isinstance(self.verify, int) or self.verify < 0:
            raise InputError(f"verify: {self.verify!r} is not allowed: give True, False or a number of runs")
        if self.overwrite and self.keep_old:
            raise InputError("overwrite and keep-old contradict each other: give one")

    def due(self, stored: RunStatus) -> np.ndarray:
        """Marks the runs that have to be done."""
        if self.retry_failed:
            return stored.due | (stored.status == FAILED)
        return stored.due
