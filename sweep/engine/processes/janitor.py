"""A small process that outlives this one if it is killed, to end its children, cancel its jobs and delete its keys.

It learns of the death from the end of a pipe, which works on every system.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from sweep import system
from sweep.engine.processes.process_tree import ProcessTree

# Each whole line lists all the chores. Nothing is imported until they are due.
_START = """
import collections, sys
lines = [line for line in collections.deque(sys.stdin, 2) if line[-1].isspace()]
if lines and lines[-1].strip() != "[]":
    sys.path[:] = sys.argv[1:]
    from sweep.engine.processes.janitor import clean_up
    clean_up(lines[-1])
"""
_COMMAND_SECONDS = 30


class _Janitor:
    """Runs only while it has chores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._chores: dict[object, dict[str, Any]] = {}
        self._process: subprocess.Popen[bytes] | None = None

    def assign(self, key: object, chore: dict[str, Any] | None) -> None:
        with self._lock:
            self._chores = {other: own for other, own in (self._chores | {key: chore}).items() if own}
            if self._process and (not self._chores or self._process.poll() is not None):
                with self._process as process:
                    self._process = None
                    with suppress(OSError):
                        assert process.stdin
                        process.stdin.write(b"[]\n")
                    process.kill()
            if self._chores:
                with suppress(OSError):  # the sweep can do without
                    self._process = self._process or _start()
                    assert self._process.stdin
                    self._process.stdin.write(json.dumps(list(self._chores.values())).encode() + b"\n")

    def disown(self) -> None:
        """A forked copy of this process must not keep the pipe open."""
        if self._process and self._process.stdin:
            self._process.stdin.close()
        self._lock, self._chores, self._process = threading.Lock(), {}, None


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *(os.path.abspath(folder) for folder in sys.path)],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **system.apart(session=True, console=False),
    )


_JANITOR = _Janitor()
system.after_fork(_JANITOR.disown)


def if_killed(
    *, end: ProcessTree | None = None, delete: Path | None = None, run: Sequence[str] = ()
) -> Callable[[], None]:
    """Have these things done if this process dies. Returns the function that calls them off."""
    key = object()
    _JANITOR.assign(
        key, {"end": end and (end.head, end.born), "delete": delete and os.path.abspath(delete), "run": run}
    )
    return lambda: _JANITOR.assign(key, None)


def clean_up(line: str) -> None:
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
