"""Runs that were made more than once: which try counts, and which runs a redo has yet to replace.

No shard is rewritten. The manifest marks the number of the last shard before each redo or accepted change, and a run
that is stored after such a mark replaces what is stored of it before.
"""

from bisect import bisect_left
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.design.parts import Part
from sweep.design.plan import Plan, as_array, as_index
from sweep.engine.outcome import Failure, Note
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import Manifest, Redo
from sweep.store.files.plans import Locator, read_plan
from sweep.store.runs.entries import Entry

_RUNS_AT_A_TIME = 2**18


class ShardContents(NamedTuple):
    """What a shard holds of a plan's runs."""

    number: int
    entries: list[Entry]
    failures: list[Failure]
    notes: list[Note]


def newest_shards(shards: Iterable[ShardContents], size: int) -> np.ndarray:
    """Returns, for each of a plan's runs, the number of the newest shard that has it, or 0."""
    newest = np.zeros(size, np.int32)
    for shard in sorted(shards, key=lambda shard: shard.number):
        for entry in shard.entries:
            newest[as_index(entry.runs)] = shard.number
        for failure in shard.failures:
            newest[failure.runs] = shard.number
    return newest


def without_replaced(shard: ShardContents, newest: np.ndarray, marks: list[int]) -> ShardContents:
    """Returns the shard's contents without the runs that were made again after the next of the sorted `marks`."""
    position = bisect_left(marks, shard.number)
    if position == len(marks):
        return shard
    next_mark = marks[position]
    counted = ShardContents(shard.number, [], [], [])
    for entry in shard.entries:
        counts = newest[as_index(entry.runs)] <= next_mark
        if counts.all():
            counted.entries.append(entry)
        elif counts.any():
            counted.entries.append(entry.with_only(np.flatnonzero(counts)))
    for failure in shard.failures:
        rows = np.flatnonzero(newest[failure.runs] <= next_mark)
        messages = [failure.messages[row] for row in rows]
        counted.failures.append(replace(failure, runs=[failure.runs[row] for row in rows], messages=messages))
    for note in shard.notes:
        runs = as_array(note.runs)  # type: ignore[arg-type]
        runs = runs[newest[runs] <= next_mark]
        if len(runs):
            counted.notes.append(replace(note, runs=runs))
    return counted


def outdated_runs(folder: Folder, manifest: Manifest, plan: Plan, newest: np.ndarray) -> np.ndarray:
    """Marks the stored runs of `plan` that a redo named, and that have not been made again since."""
    outdated = np.zeros(plan.size, bool)
    locator = Locator(plan)
    last_of_each_request = {(redo.plan_id, redo.part): redo for redo in manifest.redos if redo.plan_id}
    for redo in last_of_each_request.values():
        is_older = (newest > 0) & (newest <= redo.after)
        if redo.plan_id == manifest.plan_id:
            outdated |= is_older & _named_runs(plan, redo)
        elif is_older.any():
            with suppress(FileNotFoundError, container.Damaged):  # then the runs that replace them are not found either
                other = read_plan(folder.plan_file(redo.plan_id))
                outdated |= is_older & _located(other, _named_runs(other, redo), locator, plan.size)
    if plan.has_exclusions:
        outdated.reshape(plan.points, -1)[plan.excluded] = False
    return outdated


def _named_runs(plan: Plan, redo: Redo) -> np.ndarray:
    """Marks the runs of the redo's plan that it was asked to make."""
    is_included = np.repeat(~plan.excluded, plan.replicates)
    return Part.read(redo.part).share(is_included) if redo.part else is_included


def _located(other: Plan, marked: np.ndarray, locator: Locator, size: int) -> np.ndarray:
    """Carries marks on the runs of another plan over to those of the locator's plan."""
    located = np.zeros(size, bool)
    for start in range(0, other.size, _RUNS_AT_A_TIME):
        runs = start + np.flatnonzero(marked[start : start + _RUNS_AT_A_TIME])
        located[locator.find(other, runs)[1]] = True
    return located
