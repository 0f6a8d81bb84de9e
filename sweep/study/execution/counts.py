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
    code_versions: str = ""  # how many runs each version of the code made, unless the newest made them all

    @classmethod
    def of(cls, ledger: Ledger, status: np.ndarray, executed: int = 0) -> "RunCounts":
        counts = {name: int(np.count_nonzero(status == code)) for code, name in enumerate(STATUS_NAMES)}
        errors = ledger.errors(status) if counts["failed"] else []
        return cls(counts, errors, executed)

    def failures_in_words(self) -> str:
        """Says how many runs failed, and gives the commonest error."""
        error = self.errors[0]
        total = sum(self.counts.values())
        return (
            f"{self.counts['failed']:,} of {total:,} runs failed, and their outputs are missing. "
            f"At {error['where'] or 'the one point'}: {error['message']}"
        )
