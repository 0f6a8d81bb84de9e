"""Atomic writes: a file is written as a draft, which takes its place only once it is complete."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweep import system

SUFFIX = ".sweep-unfinished"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields the path of a draft to write, and puts the draft at `path` once it is complete and on disk.

    Readers keep the old file meanwhile. After any error the old file is unchanged and the draft is deleted.
    """
    draft = path.with_name(f".{secrets.token_hex(6)}{SUFFIX}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        system.when_free(lambda: os.replace(draft, path))
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
    system.sync_folder(path.parent)
