"""Only one sweep at a time writes in a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from sweep import system
from sweep.errors import InputError

_LOCK = ".sweep-lock"
_MARKER = ".sweep-owner"
FILES = (_LOCK, _MARKER)


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Holds the folder's lock, or refuses if another sweep does. The system frees a lock when its holder dies.

    On a disk without locks, a file that names the holder stands in. Only the holder's host can tell that it is stale.
    """
    lock: filelock.BaseFileLock
    try:
        folder.mkdir(parents=True, exist_ok=True)
        has_locks = system.can_lock(folder / _LOCK)
        lock = filelock.FileLock(folder / _LOCK) if has_locks else filelock.SoftFileLock(folder / _MARKER)
        lock.acquire(timeout=0.5)
    except filelock.Timeout:
        stale = "" if has_locks else f". If it was killed on another host, delete {folder / _MARKER}"
        raise InputError(f"another sweep is running in {folder}: wait for it, or use another folder{stale}") from None
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Give another folder") from None
    try:
        yield
    finally:
        lock.release()
