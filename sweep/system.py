"""All that differs between Linux, macOS and Windows."""

import ctypes
import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_WINDOWS_ENDINGS = {
    0xC0000005: "access violation",
    0xC00000FD: "stack overflow",
    0xC000013A: "Ctrl-C",  # also Ctrl-Break, and a closed console
}
# The ways to end that a run does not bring on itself.
ENDINGS_FROM_OUTSIDE = {"SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "Ctrl-C"}
_PAUSES_WHILE_IN_USE = (0.01, 0.03, 0.1, 0.3, 0.6)
_LONGEST_WINDOWS_PATH = 32767


def apart(session: bool = False, console: bool = True) -> dict[str, Any]:
    """Returns the options of `Popen` for a process that leads a group of its own, which Ctrl-C does not reach.

    It outlives a closed terminal with a `session` of its own, or on Windows without the `console`.
    """
    if sys.platform == "win32":
        no_console = 0 if console else subprocess.CREATE_NO_WINDOW
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | no_console}
    return {"start_new_session": True} if session else {"process_group": 0}


def kill_group(leader: int) -> None:
    """Kills a process group. Windows has no such call, but there an orphan can be found by its dead parent's number."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def is_childless(pid: int) -> bool:
    """Checks quickly that a process has no children. Returns False where that would take the whole process table."""
    if sys.platform == "linux":
        with suppress(OSError):
            return not any((thread / "children").read_bytes() for thread in Path(f"/proc/{pid}/task").iterdir())
    return False


def ending(status: int) -> str:
    """Returns how a process ended, in words, from its `returncode`."""
    if sys.platform == "win32":
        return _WINDOWS_ENDINGS.get(status, f"exit status {status}")
    return signal.Signals(-status).name if -status in set(signal.Signals) else f"exit status {status}"


def stop_signals() -> list[signal.Signals]:
    """Returns the signals, besides Ctrl-C, by which a batch system, a closed terminal or Ctrl-Break stops a program."""
    if sys.platform == "win32":
        return [signal.SIGTERM, signal.SIGBREAK]
    return [signal.SIGTERM, signal.SIGHUP]


def after_fork(call: Callable[[], object]) -> None:
    """Has this called in each forked copy of the process. Windows never forks."""
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=call)


def is_in_use(error: BaseException | None) -> bool:
    """Checks whether this is Windows refusing to replace or delete a file that some program has open."""
    return sys.platform == "win32" and isinstance(error, PermissionError)


def when_free(change: Callable[[], object]) -> None:
    """Makes a call that renames or deletes a file. On Windows a reader or a virus scanner gets a second to let go."""
    pauses = _PAUSES_WHILE_IN_USE if sys.platform == "win32" else ()
    for pause in pauses:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def is_deleted(error: BaseException | None) -> bool:
    """Checks whether a file would not open because it has gone. Windows denies access to one that is on its way out."""
    return isinstance(error, FileNotFoundError) or is_in_use(error)


def can_lock(path: Path) -> bool:
    """Checks whether this file's disk has locks. Those without give various errors, such as 524 on Cray's DVS."""
    if sys.platform != "win32":
        import fcntl

        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno in (errno.EWOULDBLOCK, errno.EACCES)  # someone holds the lock
    return True


def sync_folder(folder: Path) -> None:
    """Writes a folder's list of files to the disk, where the system allows, so that a rename survives a power cut."""
    if sys.platform != "win32":
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def netcdf_name(path: Path) -> Path | None:
    """Returns a name by which netCDF4 can open the file, if there is one. On Windows it must be in ASCII throughout."""
    if sys.platform == "win32":
        path = path.absolute()
        if not str(path).isascii():
            short = ctypes.create_unicode_buffer(_LONGEST_WINDOWS_PATH)  # a volume may keep 8.3 names, which are ASCII
            length = ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, len(short))
            return Path(short.value, path.name) if length and (short.value + path.name).isascii() else None
    return path


def netcdf_scratch() -> Path:
    """Makes a private folder that netCDF4 can use. On Windows the usual place has the user's name in it."""
    for place in filter(None, [tempfile.gettempdir(), os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC")]):
        if usable := netcdf_name(Path(place, "any")):
            with suppress(PermissionError):
                return Path(tempfile.mkdtemp(prefix="sweep-", dir=usable.parent))
    raise OSError(0, "netCDF4 needs a folder without accents in its path: set TEMP to one")


@contextmanager
def netcdf_writing(path: Path) -> Iterator[Path]:
    """Gives a name for netCDF4 to write to. The file is at `path` afterwards."""
    if usable := netcdf_name(path):
        yield usable
        return
    scratch = netcdf_scratch()
    try:
        yield scratch / "draft.nc"
        shutil.copyfile(scratch / "draft.nc", path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
