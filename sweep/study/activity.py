"""What a running sweep says about itself, for `sweep status`."""

import json
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

import psutil

from sweep.store.files.folder import Folder

_SILENT_SECONDS = 60


def _file(folder: Folder) -> Path:
    return folder.shards / "running.json"


def post(folder: Folder, lines: list[str]) -> None:
    record = {"host": socket.gethostname(), "pid": os.getpid(), "time": time.time(), "lines": lines}
    with suppress(OSError):
        _file(folder).write_text(json.dumps(record))


def withdraw(folder: Folder) -> None:
    with suppress(OSError):
        _file(folder).unlink()


def read(folder: Folder) -> list[str]:
    """No lines if no sweep is running there."""
    for _ in range(3):
        try:
            record = json.loads(_file(folder).read_bytes())
        except OSError:
            break
        except ValueError:  # it is being written
            time.sleep(0.05)
            continue
        if record["host"] == socket.gethostname() and not psutil.pid_exists(record["pid"]):
            break
        who = f"on {record['host']} as process {record['pid']}"
        if time.time() - record["time"] > _SILENT_SECONDS:
            when = time.strftime("%Y-%m-%d %H:%M", time.localtime(record["time"]))
            return [f"Was running {who}, but has been silent since {when}"]
        return [f"Running {who}", *record["lines"]]
    return []
