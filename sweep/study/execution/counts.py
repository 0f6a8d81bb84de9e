"""How many of a sweep's runs have finished or failed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.store.runs.ledger import STATUS_NAMES, Ledger


@dataclass(frozen=True)
class RunCounts:
    """What the caller of a sweep is told at its end."""

    counts: dict[str, int]  # by status
    errors: list[dict[str, Any]]  # each distinct one, commonest first
    executed: int = 0  # by this sweep, and not found in the folder

    @classmethod
    def of(cls, ledger: Ledger, status: np.ndarray, executed: int = 0) -> "RunCounts":
        counts = {name: int(np.count_nonzero(status == code)) for code, name in enumerate(STATUS_NAMES)}
        errors = ledger.errors(status) if counts["failed"] else []
        return cls(counts, errors, executed)
