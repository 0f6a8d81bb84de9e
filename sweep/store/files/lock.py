"""Only one sweep at a time writes in a folder.

The system's lock is freed when its holder dies. But some shared disks have no locks, and on others a lock is seen
only on the host that took it. So the holder also keeps a marker: a file that names it, and that it touches regularly.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock
import psutil

from sweep import drafts, system
from sweep.errors import InputError

_LOCK = ".sweep-lock"
_MARKER = ".sweep-owner"
FILES = (_LOCK, _MARKER)
_WAIT_SECONDS = 0.5
_TOUCH_SECONDS = 2.0
_SILENCE_SECONDS = 15.0  # a marker that is not touched for this long was left by a killed sweep
# The mount options of Lustre and NFS under which each host has locks of its own.
_HOST_ONLY_LOCKS = {"localflock", "nolock", "local_lock=flock", "local_lock=all"}


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keeps other sweeps out of the folder, or refuses if another is in it."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            has_locks = system.can_lock(folder / _LOCK)
            if has_locks:
                stack.enter_context(_take_lock(folder))
            stack.enter_context(_take_marker(folder, has_locks))
            if not has_locks:
                _require_hdf5_can_write(folder)
        except OSError as error:
            raise InputError(f"cannot write in {folder}: {error.strerror}. Give another folder") from None
        stack.enter_context(_touching(folder / _MARKER))
        yield


def _occupied(folder: Path) -> str:
    return f"another sweep is running in {folder}: wait for it, or use another folder"


def _take_lock(folder: Path) -> filelock.AcquireReturnProxy:
    try:
        return filelock.FileLock(folder / _LOCK).acquire(timeout=_WAIT_SECONDS)
    except filelock.Timeout:
        raise InputError(_occupied(folder)) from None


def _take_marker(folder: Path, has_locks: bool) -> filelock.AcquireReturnProxy:
    """Takes the marker. One that a killed sweep left on this host is cleared by filelock."""
    path = folder / _MARKER
    marker = filelock.SoftFileLock(path)
    with suppress(filelock.Timeout):
        return marker.acquire(timeout=_WAIT_SECONDS)
    # Where no lock can vouch for it, silence is not enough: the holder may only be suspended.
    if not has_locks or _has_host_only_locks(folder):
        raise InputError(f"{_occupied(folder)}. If it was killed on another host, delete {path}")
    if _stays_untouched(path):
        path.unlink(missing_ok=True)
    try:
        return marker.acquire(timeout=_WAIT_SECONDS)
    except filelock.Timeout:
        raise InputError(_occupied(folder)) from None


def _require_hdf5_can_write(folder: Path) -> None:
    """Refuses before any run is made if HDF5 insists on a lock, which this disk cannot give."""
    if os.environ.get("HDF5_USE_FILE_LOCKING") == "FALSE":
        return
    import netCDF4

    trial = folder / f".trial{drafts.SUFFIX}"
    try:
        netCDF4.Dataset(trial, "w", format="NETCDF4").close()
    except OSError:
        raise InputError(
            f"the disk of {folder} has no locks, and HDF5 was loaded with its locks on: "
            "set HDF5_USE_FILE_LOCKING=FALSE before Python starts, or import sweep before netCDF4"
        ) from None
    finally:
        trial.unlink(missing_ok=True)


def _has_host_only_locks(folder: Path) -> bool:
    """Checks the options with which the folder's disk is mounted. Not every such disk says so there."""
    folder = folder.resolve()
    mounts = {Path(mount.mountpoint): mount.opts for mount in psutil.disk_partitions(all=True)}
    options = next((mounts[place] for place in (folder, *folder.parents) if place in mounts), "")
    return not _HOST_ONLY_LOCKS.isdisjoint(options.split(","))


def _stays_untouched(marker: Path) -> bool:
    """Watches the marker for a while. Its age would not do, since the clocks of two hosts may differ."""
    deadline = time.monotonic() + _SILENCE_SECONDS
    try:
        first = _last_touch(marker)
        while time.monotonic() < deadline:
            time.sleep(_TOUCH_SECONDS / 10)
            if _last_touch(marker) != first:
                return False
    except FileNotFoundError:  # its holder has finished
        return False
    return True


def _last_touch(marker: Path) -> int:
    with marker.open("rb") as file:  # opening makes NFS ask the server, and not its cache
        return os.fstat(file.fileno()).st_mtime_ns


@contextmanager
def _touching(marker: Path) -> Iterator[None]:
    released = threading.Event()

    def keep_touching() -> None:
        while not released.wait(_TOUCH_SECONDS):
            with suppress(OSError):
                os.utime(marker)

    thread = threading.Thread(target=keep_touching, name="sweep-lock", daemon=True)
    thread.start()
    try:
        yield
    finally:
        released.set()
        thread.join()
