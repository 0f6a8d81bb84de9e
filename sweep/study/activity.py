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


def _record_file(folder: Folder) -> Path:
    return folder.shards / "running.json"


def post(folder: Folder, lines: list[str]) -> None:
    """Records what this process is doing in the folder. A failure to write must not stop the sweep."""
    record = {"host": socket.gethostname(), "pid": os.getpid(), "time": time.time(), "lines": lines}
    with suppress(OSError):
        _record_file(folder).write_text(json.dumps(record))


def withdraw(folder: Folder) -> None:
    """Removes the record, once the sweep has ended."""
    with suppress(OSError):
        _record_file(folder).unlink()


def read(folder: Folder) -> list[str]:
    """Returns lines that describe the sweep running in the folder, or none if no sweep is running there."""
    for _ in range(3):
        try:
            record = json.loads(_record_file(folder).read_bytes())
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
