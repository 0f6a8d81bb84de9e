"""Chooses the few runs that a spot check repeats."""

import math
from collections.abc import Sequence

import numpy as np

from sweep.design.plan import as_array
from sweep.store.runs.ledger import OK, Ledger


def stored_runs(ledger: Ledger, status: np.ndarray, count: int, since: int = 0, until: float = math.inf) -> list[int]:
    """Returns finished runs from all over the shards numbered after `since` and up to `until`.

    Choosing by shard gives every earlier sweep in the folder its chance.
    """
    entries = [entry for entry in ledger.entries if since < entry.written <= until]
    entries.sort(key=lambda entry: entry.written)
    candidates: list[int] = []
    for entry in entries:
        places = np.linspace(0, len(entry.runs) - 1, min(count, len(entry.runs))).astype(int)
        runs = as_array(entry.runs)[places]
        candidates += runs[status[runs] == OK].tolist()
    return spread(without_repeats(candidates), count)


def spread(items: Sequence[int], count: int) -> list[int]:
    """Returns evenly spaced items: the last, the first, and then ever finer between them.

    So a check that runs out of time has still tried items from all over.
    """
    places = np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int))
    last = len(places) - 1

    def priority(position: int) -> tuple[bool, str]:
        reversed_bits = f"{position:032b}"[::-1]
        return position != last, reversed_bits

    return [items[places[position]] for position in sorted(range(len(places)), key=priority)]


def without_repeats(runs: list[int]) -> list[int]:
    """Returns each run once, in the order of first appearance."""
    return list(dict.fromkeys(runs))
