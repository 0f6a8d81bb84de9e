"""Keeps the warnings that runs give, and what their programs write to stderr."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sweep.engine.outcome import Note
from sweep.errors import SweepWarning
from sweep.introspection.external_model import ExternalWarning

_MOST_KINDS = 50
_LONGEST_TEXT = 1000
_LONGEST_STDERR = 2**16


@contextmanager
def noting_warnings(notes: dict[str, Note], current: Sequence[int]) -> Iterator[None]:
    """Collects warnings in `notes` instead of showing them, each with the runs that gave it.

    `current[0]` is the run in hand. Warnings of one category from one line are one kind.
    """

    def note(message: Any, category: type[Warning], filename: str, line: int, *_: Any) -> None:
        if category is ResourceWarning:  # of whichever run the collector happened to interrupt
            return
        text = " ".join(str(message).split())[:_LONGEST_TEXT]
        if isinstance(message, SweepWarning | ExternalWarning):
            kind = str(message.args[-1])
        else:
            place = f"{Path(filename).name}, line {line}"
            kind = f"{category.__name__} at {place}"
            text = f"{category.__name__}: {text} ({place})"
        if kind not in notes and len(notes) < _MOST_KINDS:
            notes[kind] = Note(kind, text, [])
        run = current[0]
        if kind in notes and run >= 0 and notes[kind].runs[-1:] != [run]:
            notes[kind].runs.append(run)

    shown = warnings.showwarning
    warnings.showwarning = note  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = shown


class ProgramErrors:
    """Sends stderr to a file from when a run starts a program until the run ends. Only for a child process."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._real_stderr: int | None = None  # its descriptor, while it is diverted

    def divert(self) -> None:
        if self._real_stderr is None:
            sys.stderr.flush()
            self._real_stderr = os.dup(2)
            file = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND)
            os.dup2(file, 2)
            os.close(file)

    def take(self, show: bool) -> str:
        """Restores stderr and returns the end of what was written. With `show`, all of it is also passed on."""
        if self._real_stderr is None:
            return ""
        sys.stderr.flush()
        os.dup2(self._real_stderr, 2)
        os.close(self._real_stderr)
        self._real_stderr = None
        written = self._path.read_bytes()
        os.truncate(self._path, 0)
        if show and written:
            with suppress(OSError), open(2, "wb", closefd=False) as stderr:
                stderr.write(written)
        return written[-_LONGEST_STDERR:].decode(errors="replace")
