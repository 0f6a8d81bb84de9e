"""Replicates until precise. How many a point needs follows from its stored replicates alone, taken in order."""

from dataclasses import dataclass

import numpy as np

from sweep.design.plan import Precision, as_index
from sweep.errors import InputError, suggest
from sweep.store.runs.entries import all_columns
from sweep.store.runs.ledger import EXCLUDED, OK, PENDING, Ledger

_RUNS_AT_A_TIME = 2**21


@dataclass
class RunStatus:
    """How far a sweep has come, and which runs it needs next."""

    status: np.ndarray  # of each run
    due: np.ndarray  # the pending runs that are known to be needed, and those that a redo has yet to replace
    short_of_target: int = 0  # points that used all their replicates and are still not precise enough


def read_status(ledger: Ledger) -> RunStatus:
    """Refreshes the ledger and returns the runs' status. Replicates that a precise point can spare are excluded."""
    plan = ledger.plan
    status = ledger.refresh()
    result = RunStatus(status, status == PENDING)
    if ledger.outdated is not None:
        result.due |= ledger.outdated
    if (precision := plan.precision) is None:
        return result
    status[result.due] = PENDING  # values that are to be replaced must not decide how many replicates are enough
    _check_output(ledger, precision)
    step = max(_RUNS_AT_A_TIME // plan.replicates, 1) * plan.replicates
    for start in range(0, plan.size, step):
        part = status[start : start + step]
        values = np.full(len(part), np.nan)
        for runs, columns in ledger.read(start, start + len(part), part == OK):
            if precision.output in columns:
                values[as_index(runs)] = columns[precision.output].values
        by_point = part.reshape(-1, plan.replicates)
        needed, settled, short = _replicates_needed(values.reshape(by_point.shape), by_point, precision)
        beyond = np.arange(plan.replicates) >= needed[:, None]
        # Replicates stored by a stricter sweep are left out, so that a folder's history plays no part.
        by_point[beyond] = np.broadcast_to(np.where(settled, EXCLUDED, PENDING)[:, None], beyond.shape)[beyond]
        result.due[start : start + step] &= ~beyond.ravel()
        result.short_of_target += short
    return result


def _check_output(ledger: Ledger, precision: Precision) -> None:
    columns = dict(all_columns(ledger.entries))
    if columns and precision.output not in columns:
        raise InputError(f"replicates.output: no run gives {precision.output!r}: {suggest(precision.output, columns)}")
    column = columns.get(precision.output)
    if column is not None and (column.dims or column.values.dtype.kind == "U"):
        raise InputError(f"replicates.output: {precision.output!r} is not a single number: name an output that is")


def _replicates_needed(
    values: np.ndarray, status: np.ndarray, precision: Precision
) -> tuple[np.ndarray, np.ndarray, int]:
    """Replays the rounds of adding replicates, as far as the stored ones go. Arrays have a row for each point.

    Returns how many replicates each point is known to need, whether that is final, and how many points end without
    reaching the target.
    """
    most = status.shape[1]
    needed = np.full(len(status), precision.least)
    settled = status[:, 0] == EXCLUDED
    short = 0
    complete = np.logical_and.accumulate(status != PENDING, axis=1).sum(axis=1)  # replicates before the first pending
    while len(points := np.flatnonzero(~settled & (complete >= needed))):
        used = needed[points]
        sample = values[points, : used.max()]
        counted = (np.arange(sample.shape[1]) < used[:, None]) & ~np.isnan(sample)
        count = counted.sum(axis=1)
        with np.errstate(all="ignore"):
            # Running sums add in one order whatever the other points need, so the decision is the same every time.
            mean = np.where(counted, sample, 0).cumsum(axis=1)[:, -1] / count
            squares = np.where(counted, (sample - mean[:, None]) ** 2, 0).cumsum(axis=1)[:, -1]
            error = np.sqrt(squares / (count - 1) / count)
            target = precision.error * (np.abs(mean) if precision.relative else 1)
            estimate = np.nan_to_num(used * (error / target) ** 2, nan=most, posinf=most)
        precise = (count > 1) & (error <= target)
        settled[points] = precise | (used == most)
        short += int((~precise & (used == most)).sum())
        # At least a tenth more, to bound the rounds; at most double, since an early variance is a rough guide.
        more = np.minimum(np.clip(np.ceil(estimate), used + np.maximum(used // 10, 1), 2 * used), most)
        needed[points] = np.where(settled[points], used, more)
    return needed, settled, short
