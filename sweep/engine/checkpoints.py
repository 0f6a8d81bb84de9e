"""The folders in which runs save their state from one try to the next, on a disk that all workers share."""

import hashlib
import os
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import filelock
import numpy as np

from sweep import system
from sweep.design.plan import Plan

_SECONDS_TO_DIE = 3.0  # that the process of an earlier try gets to let go of its lock
_COPYING_TRIES = 5
_LARGEST_FILE_TO_READ = 2**28


@dataclass(frozen=True)
class Checkpoints:
    """The checkpoints that one version of a model has made, found by each run's values and not by its number.

    A run's checkpoint is `<key>-<replicate>/1`. A try holds a lock on it. If an earlier try still does, as on a
    worker that was cut off, the new try goes on in a copy with the next number, so that no two write in one folder.
    """

    folder: Path
    plan: Plan

    def _place(self, run: int) -> Path:
        point, replicate = divmod(run, self.plan.replicates)
        high, low = self.plan.keys(np.array([point]), self.plan.defaults)[0].tolist()
        return self.folder / f"{high:016x}{low:016x}-{replicate}"

    @contextmanager
    def claimed(self, run: int) -> Iterator[Path]:
        """Gives the run's checkpoint, which is empty on the first try, and keeps other tries out of it."""
        place = self._place(run)
        place.mkdir(parents=True, exist_ok=True)
        newest = checkpoint = _newest(place)
        while (lock := _lock(checkpoint, _SECONDS_TO_DIE)) is None:
            checkpoint = place / str(int(checkpoint.name) + 1)
        try:
            if not checkpoint.exists() and newest.exists():
                _copy(newest, checkpoint)
            checkpoint.mkdir(exist_ok=True)
            yield checkpoint
        finally:
            lock.release()

    def state(self, run: int) -> str:
        """Returns a digest of what the run has saved, or "" if that is nothing."""
        checkpoint = _newest(self._place(run))
        files = sorted(Path(folder, name) for folder, _, names in os.walk(checkpoint) for name in names)
        if not files:
            return ""
        state = hashlib.sha256()
        for path in files:
            with suppress(OSError):  # a try that is still dying may rename it
                state.update(os.fsencode(path.relative_to(checkpoint)) + _content_digest(path))
        return state.hexdigest()

    def remove(self, runs: Iterable[int]) -> None:
        """Deletes these runs' checkpoints, except where a run with the same values is using one."""
        for place in map(self._place, runs):
            if place.is_dir() and (lock := _lock(_newest(place), 0)):
                lock.release()  # Windows cannot delete it while it is held
                shutil.rmtree(place, ignore_errors=True)


class ProgressWatch:
    """Tells whether runs that keep being cut off are getting anywhere. Without checkpoints, none is."""

    def __init__(self, checkpoints: Checkpoints | None = None) -> None:
        self._checkpoints = checkpoints
        self._states: defaultdict[int, set[str]] = defaultdict(lambda: {""})  # those seen so far, by run

    @property
    def has_checkpoints(self) -> bool:
        return self._checkpoints is not None

    def has_advanced(self, run: int) -> bool:
        """Checks whether the run's checkpoint holds something that it did not at any earlier call."""
        if self._checkpoints is None:
            return False
        state = self._checkpoints.state(run)
        is_new = state not in self._states[run]
        self._states[run].add(state)
        return is_new


def _newest(place: Path) -> Path:
    numbers = [int(path.name) for path in place.glob("*") if path.name.isdecimal()]
    return place / str(max(numbers, default=1))


def _lock(checkpoint: Path, seconds: float) -> filelock.BaseFileLock | None:
    """Returns the checkpoint's lock, or None if another try holds it. On a disk without locks it is not held."""
    path = checkpoint.with_suffix(".lock")
    lock = filelock.FileLock(path)
    if system.can_lock(path):
        try:
            lock.acquire(timeout=seconds)
        except filelock.Timeout:
            return None
    return lock


def _copy(source: Path, target: Path) -> None:
    """Copies a checkpoint whole or not at all, although another try may be renaming files in it."""
    draft = target.with_suffix(".draft")
    for _ in range(_COPYING_TRIES):
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(shutil.Error, FileNotFoundError):
            shutil.copytree(source, draft, symlinks=True)
            draft.rename(target)
            return


def _content_digest(path: Path) -> bytes:
    """Goes by content, since a run that saves the same state on every try would otherwise be tried for ever."""
    status = path.stat()
    if status.st_size > _LARGEST_FILE_TO_READ or not path.is_file():
        return f"{status.st_size} {status.st_mtime_ns}".encode()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
