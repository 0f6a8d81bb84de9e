"""Writes that either happen whole or not at all."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sweep import system
from sweep.errors import SweepError

UNFINISHED = ".sweep-unfinished"


class InUse(SweepError):
    """A file cannot be replaced while another program has it open."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write, which replaces `path` once complete and on disk. Readers keep the old file."""
    draft = path.with_name(f".{secrets.token_hex(6)}{UNFINISHED}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        system.when_free(lambda: os.replace(draft, path))
    except OSError as error:
        in_use = system.is_in_use(error) and draft.exists() and path.exists()
        raise (InUse if in_use else SweepError)(f"cannot write {path}: {_advice(error, path)}") from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
    system.sync_folder(path.parent)


def remove(path: Path) -> None:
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
    with replacing(path) as draft, draft.open("wb") as file:
        file.writelines(pieces)
