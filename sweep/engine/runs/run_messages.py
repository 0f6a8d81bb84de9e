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


@contextmanager
def noting_warnings(notes: dict[str, Note], current: Sequence[int]) -> Iterator[None]:
    """`current[0]` is the run in hand. Warnings of one category from one line are one kind."""

    def note(message: Any, category: type[Warning], filename: str, line: int, *_: Any) -> None:
        if category is ResourceWarning:  # of whichever run the collector happened to interrupt
            return
        text = " ".join(str(message).split())[:_LONGEST_TEXT]
        if isinstance(message, SweepWarning | ExternalWarning):
            kind = str(message.args[-1])
        else:
            place = f"{Path(filename).name}, line {line}"
            kind, text = f"{category.__name__} at {place}", f"{category.__name__}: {text} ({place})"
        if kind not in notes and len(notes) < _MOST_KINDS:
            notes[kind] = Note(kind, text, [])
        if kind in notes and notes[kind].runs[-1:] != [current[0]] and current[0] >= 0:
            notes[kind].runs.append(current[0])

    shown = warnings.showwarning
    warnings.showwarning = note  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = shown


class ProgramErrors:
    """From when a run starts a program until it ends, stderr goes to a file. Only for a process of our own."""

    def __init__(self, path: Path) -> None:
        self._path, self._stderr = path, -1

    def divert(self) -> None:
        if self._stderr < 0:
            sys.stderr.flush()
            self._stderr, file = os.dup(2), os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND)
            os.dup2(file, 2)
            os.close(file)

    def take(self, show: bool) -> str:
        if self._stderr < 0:
            return ""
        sys.stderr.flush()
        os.dup2(self._stderr, 2)
        os.close(self._stderr)
        self._stderr, written = -1, self._path.read_bytes()
        os.truncate(self._path, 0)
        if show and written:
            with suppress(OSError), open(2, "wb", closefd=False) as stderr:
                stderr.write(written)
        return written[-(2**16) :].decode(errors="replace")
