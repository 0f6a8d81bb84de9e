"""Sums up the failures of runs: each distinct error once, with a count and an example."""

from typing import Any

import numpy as np

from sweep.engine.outcome import Failure


def distinct_errors(failures: list[Failure], has_failed: np.ndarray) -> list[dict[str, Any]]:
    """Returns each kind of error, commonest first: its `count`, and its first `run` with `message` and `traceback`.

    `failures` are in the order in which they were stored. Only the last try counts, of each run that `has_failed`.
    """
    uncounted = has_failed.copy()
    errors: dict[str, dict[str, Any]] = {}
    for failure in reversed(failures):
        runs = np.array(failure.runs, dtype=np.int64)
        rows = np.flatnonzero(uncounted[runs])
        if not len(rows):
            continue
        uncounted[runs] = False
        error = errors.setdefault(failure.kind, {"count": 0, "run": len(has_failed)})
        error["count"] += len(rows)
        first_row = rows[runs[rows].argmin()]
        if runs[first_row] < error["run"]:
            error["run"] = int(runs[first_row])
            error["message"] = failure.messages[first_row]
            error["traceback"] = _ending_in(failure.traceback, error["message"])
    return sorted(errors.values(), key=lambda error: (-error["count"], error["run"]))


def _ending_in(traceback: str, message: str) -> str:
    """Returns the traceback, which was kept for one run of a batch, with the message of another run at its end."""
    exception_name = message.partition(":")[0]
    frames, separator, _ = traceback.rpartition(f"\n{exception_name}:")
    return f"{frames}\n{message}\n" if separator else traceback
