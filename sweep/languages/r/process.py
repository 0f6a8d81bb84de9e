"""One R process: requests go to its standard input, and its replies and what it prints come back through files."""

import itertools
import os
import shutil
import struct
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep import system
from sweep.engine.disk_space import require_room
from sweep.errors import InputError
from sweep.languages.r import serial
from sweep.languages.r.arguments import names_of

_DRIVER = Path(__file__).with_name("driver.R")
_LARGEST_FILE = 2**24
_PAUSE_SECONDS = (0.0002, 0.02)  # the shortest and longest between looks for a reply
_TAIL = 2000
_ROOM_CHECK_SECONDS = 2.0


class ProcessEnded(Exception):
    """R ended before it replied. `how` is its exit status in words, and `printed` the last that it printed."""

    def __init__(self, how: str, printed: str) -> None:
        super().__init__(how, printed)
        self.how = how
        self.printed = printed


def text(value: object) -> bytes:
    """Serialises a value as one R string. A path gets forward slashes, which R takes on every system."""
    return serial.texts([value.as_posix() if isinstance(value, Path) else str(value)])


class RProcess:
    """A running driver.R. Send it a request with `ask`, and read each of its answers with `reply`."""

    pause = _PAUSE_SECONDS[0]  # at least

    def __init__(self, scratch: Path, quiet: bool = False) -> None:
        if not (rscript := shutil.which("Rscript")):
            raise InputError("Rscript is not on the path: install R, or on a cluster load its module for the workers")
        self._scratch = scratch
        self._quiet = quiet
        self._numbers = itertools.count()
        self._replies = self._new_replies()
        self._knows_reply_file = False
        self._tail = b""
        self._room_checked = time.monotonic()
        with (scratch / "printed").open("wb") as printed:
            self._process = subprocess.Popen([rscript, _DRIVER], stdin=subprocess.PIPE, stdout=printed, stderr=printed)
        self._printed = (scratch / "printed").open("rb")

    def _new_replies(self) -> Any:
        path = self._scratch / f"replies-{next(self._numbers)}"
        path.write_bytes(b"")
        return path.open("rb")

    def ask(self, **request: bytes) -> None:
        """Sends a request. Every reply to the last request must have been read."""
        if self._replies.tell() > _LARGEST_FILE:
            self._replies.close()
            with suppress(OSError):
                os.remove(self._replies.name)
            self._replies = self._new_replies()
            self._knows_reply_file = False
        if not self._knows_reply_file:
            request["replies"] = text(Path(self._replies.name))
            self._knows_reply_file = True
        message = serial.HEADER + serial.items(list(request.values()), {"names": names_of(tuple(request))})
        assert self._process.stdin
        with suppress(OSError):  # the wait for the reply finds out why
            self._process.stdin.write(struct.pack("<i", len(message)) + message)
            self._process.stdin.flush()

    def reply(self) -> bytes:
        return self._read(struct.unpack("<i", self._read(4))[0])

    def _read(self, size: int) -> bytes:
        content = self._replies.read(size)
        started = None
        while len(content) < size:
            started = started or time.perf_counter()
            status = self._process.poll()
            self.pass_on_printed()
            if status is None:
                self._check_room()
                # Looking less often while R has runs in hand lets replies gather, and leaves it the processor.
                time.sleep(min(max((time.perf_counter() - started) / 4, self.pause), _PAUSE_SECONDS[1]))
            content += self._replies.read(size - len(content))
            if status is not None and len(content) < size:
                raise ProcessEnded(system.ending(status), self._tail.decode(errors="replace").strip())
        return content

    def _check_room(self) -> None:
        """R only warns if it cannot write a reply, which would then be waited for for ever."""
        if time.monotonic() - self._room_checked > _ROOM_CHECK_SECONDS:
            self._room_checked = time.monotonic()
            require_room(self._scratch)

    def pass_on_printed(self) -> None:
        if printed := self._printed.read():
            self._tail = (self._tail + printed)[-_TAIL:]
            if not self._quiet:
                sys.stderr.write(printed.decode(errors="replace"))

    def close(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(0.2)  # by itself, it also removes its temporary folder
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._replies.close()
        self._printed.close()
