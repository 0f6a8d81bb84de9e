"""Writes and deletes the files of a results folder, with errors that tell the user how to go on."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep import drafts, system
from sweep.errors import SweepError


class InUse(SweepError):
    """A file cannot be replaced while another program has it open."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields the path of a draft that will replace `path`, as `drafts.replacing` does, but raises a SweepError."""
    is_written = False
    try:
        with drafts.replacing(path) as draft:
            yield draft
            is_written = True
    except OSError as error:
        message = f"cannot write {path}: {_advice(error, path)}"
        if is_written and system.is_in_use(error) and path.exists():
            raise InUse(message) from error
        raise SweepError(message) from error


def remove(path: Path) -> None:
    """Deletes a file, if it is there."""
    try:
        system.when_free(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise SweepError(f"cannot delete {path}: {_advice(error, path)}") from error


def _advice(error: OSError, path: Path) -> str:
    kept = "Runs already stored are kept"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"the disk or quota is full. {kept}: free some space, or move the folder, and run the same command"
    if isinstance(error, PermissionError) and path.exists():
        return f"it is protected, or open in another program. {kept}: close it and run the same command"
    return f"{error.strerror or error}. {kept}"


def write(path: Path, pieces: Iterable[Any]) -> None:
    """Writes the pieces, which are bytes or buffers, as one file that appears whole or not at all."""
    with replacing(path) as draft, draft.open("wb") as file:
        file.writelines(pieces)
