"""A small process that outlives this one if it is killed, to end its children, cancel its jobs and delete its keys.

It learns of the death from the end of a pipe, which works on every system.
"""

import json
import os
import shutil
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from sweep import system
from sweep.engine.processes.launch import start_python
from sweep.engine.processes.process_tree import ProcessTree

# Each whole line lists all the chores. Nothing is imported until they are due.
_START = """
chores = "[]"
for line in sys.stdin:
    if line[-1].isspace():
        chores = line.strip()
if chores != "[]":
    from sweep.engine.processes.janitor import clean_up
    clean_up(chores)
"""
_COMMAND_SECONDS = 30


class _Janitor:
    """Keeps the janitor's process told of its chores. That process runs only while it has some."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._chores: dict[object, dict[str, Any]] = {}
        self._process: subprocess.Popen[bytes] | None = None

    def assign(self, key: object, chore: dict[str, Any]) -> None:
        with self._lock:
            self._chores[key] = chore
            self._update_process()

    def call_off(self, key: object) -> None:
        with self._lock:
            self._chores.pop(key, None)
            self._update_process()

    def _update_process(self) -> None:
        if not self._chores or (self._process and self._process.poll() is not None):
            self._dismiss()
        if self._chores:
            with suppress(OSError):  # the sweep can do without
                self._process = self._process or _start()
                _tell(self._process, list(self._chores.values()))

    def _dismiss(self) -> None:
        process = self._process
        self._process = None
        if process:
            with process:
                with suppress(OSError):
                    _tell(process, [])
                process.kill()

    def disown(self) -> None:
        """Forgets the janitor in a forked copy of this process, which must not keep the pipe open."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
        self._lock = threading.Lock()
        self._chores = {}
        self._process = None


def _start() -> "subprocess.Popen[bytes]":
    return start_python(
        _START, session=True, console=False, bufsize=0, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def _tell(process: "subprocess.Popen[bytes]", chores: list[dict[str, Any]]) -> None:
    assert process.stdin
    process.stdin.write(json.dumps(chores).encode() + b"\n")


_JANITOR = _Janitor()
system.after_fork(_JANITOR.disown)


def if_killed(
    *, end: ProcessTree | None = None, delete: Path | None = None, run: Sequence[str] = ()
) -> Callable[[], None]:
    """Has processes ended, a folder deleted or a command run if this process dies. Returns what calls that off."""
    chore = {
        "end": (end.head, end.born) if end else None,
        "delete": os.path.abspath(delete) if delete else None,
        "run": run,
    }
    key = object()
    _JANITOR.assign(key, chore)
    return partial(_JANITOR.call_off, key)


def clean_up(line: str) -> None:
    """Does the chores that a line of JSON lists. Processes end first, so that none writes to a deleted folder."""
    chores = json.loads(line)
    for chore in chores:
        if chore["end"]:
            ProcessTree(*chore["end"]).kill()
    for chore in chores:
        if chore["delete"]:
            with suppress(OSError):
                system.when_free(partial(shutil.rmtree, chore["delete"]))
    for chore in chores:
        if chore["run"]:
            with suppress(OSError, subprocess.SubprocessError):
                subprocess.run(chore["run"], timeout=_COMMAND_SECONDS, check=False)
