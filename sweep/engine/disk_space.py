"""Tells a full disk from a fault of the model, so that it stops the sweep and is not stored as a run's failure."""

import errno
import os
import re
import tempfile
from pathlib import Path

from sweep.errors import SweepError

_FULL = (errno.ENOSPC, errno.EDQUOT)
# As the C library, and so nearly every program, words those two errors; and as Windows does.
_WORDS_FOR_FULL = re.compile(r"no space left on device|dis[kc] quota exceeded|not enough space on the disk", re.I)
_TRIAL_BYTES = 2**14
_PENDING = "Finished runs are kept, and the others are still pending"


class DiskFull(SweepError):
    """A disk on which runs write has no room."""

    @classmethod
    def at(cls, folder: Path | str) -> "DiskFull":
        """Returns the error for the disk that holds this folder."""
        temporary = temporary_folder()
        if Path(folder).resolve().is_relative_to(temporary.resolve()):
            problem = f"the temporary folder {temporary} is full: make room there, or set TMPDIR to a larger disk"
        else:
            problem = f"the disk of {folder} is full: make room there"
        return cls(f"{problem}. {_PENDING}")


def temporary_folder() -> Path:
    """Returns the folder that programs use. `tempfile.gettempdir` would pass over it just when it is full."""
    return Path(os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp")


def is_full(error: OSError) -> bool:
    """Checks whether this is the error of a full disk or a used-up quota."""
    return error.errno in _FULL


def require_room(folder: Path) -> None:
    """Raises if a small file cannot be written. Unlike the free space, that also shows quotas and a lack of inodes."""
    try:
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(os.urandom(_TRIAL_BYTES))  # which no disk can compress
    except OSError as error:
        if is_full(error):
            raise DiskFull.at(folder) from None


def refuse_if_for_lack_of_room(text: str, run_in_words: str) -> None:
    """Raises if a failure's text tells of a full disk. The run may have deleted its files since, and so made room."""
    for line in text.splitlines():
        if _WORDS_FOR_FULL.search(line):
            raise DiskFull(
                f"a disk was full for {run_in_words} ({line.strip()}): make room there, or if it is the temporary "
                f"folder {temporary_folder()}, set TMPDIR to a larger disk. {_PENDING}"
            )
