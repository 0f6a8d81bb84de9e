"""Answers one request of an R session. r/R/exchange.R is the other end."""

import os
import signal
import sys
import threading
import time
import warnings
from pathlib import Path
from typing import Any

from sweep.cli.r_session import reading, running
from sweep.cli.r_session.wording import in_r_terms
from sweep.errors import InputError, SweepError, SweepWarning
from sweep.languages.r.messages import read_message, write_message
from sweep.study import progress

PROTOCOL = 1
_PROGRESS_MARK = "\x01"
_PROGRESS_SECONDS = 0.25
_BAR_LENGTH = 20
_READING_ACTIONS = {
    "check": reading.check,
    "open": reading.open_table,
    "summary": reading.summary,
    "sensitivity": reading.sensitivity,
    "report": reading.report,
    "replay": reading.replay,
}


def serve(exchange: Path) -> None:
    """Reads the file `request` in this folder, carries it out, and writes the file `reply`."""
    _stop_when_input_closes()
    progress.show_with(_ProgressLines)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        try:
            reply = _answer(read_message(exchange / "request"), exchange)
        except SweepError as error:
            reply = {"error": in_r_terms(str(error)), "is_bad_input": isinstance(error, InputError)}
        except KeyboardInterrupt:
            reply = {"error": "the sweep was interrupted, and its finished runs are kept", "is_bad_input": False}
    texts = dict.fromkeys(in_r_terms(str(warning.message)) for warning in caught)
    write_message(reply | {"warnings": list(texts)}, exchange / "reply")


def _answer(request: dict[str, Any], exchange: Path) -> dict[str, Any]:
    if request["protocol"] != PROTOCOL:
        raise InputError("sweepr and the command `sweep` are of different versions: install both from one copy")
    if request["action"] in _READING_ACTIONS:
        return _READING_ACTIONS[request["action"]](request)
    return running.carry_out(request, exchange)


def _stop_when_input_closes() -> None:
    """R closes this process's input on Esc, and so does its death. Either then acts like Ctrl-C, on every system."""
    from_r = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def interrupt_once(*_: Any) -> None:
        # In a terminal, Ctrl-C arrives directly too, and a second interrupt would cut the saving short.
        signal.signal(signal.SIGINT, lambda *_: None)
        raise KeyboardInterrupt

    def wait_for_end_of_input() -> None:
        os.read(from_r, 1)
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, interrupt_once)
    threading.Thread(target=wait_for_end_of_input, daemon=True, name="sweep R session").start()


class _ProgressLines:
    """Prints marked lines, which R shows in the place of the one before."""

    def __init__(self) -> None:
        self._last_time = time.monotonic()
        self._last_line = ""

    def show(self, done: int, total: int, text: str) -> None:
        filled = _BAR_LENGTH * done // max(total, 1)
        line = f"{_PROGRESS_MARK}[{'=' * filled:{_BAR_LENGTH}}] {text}"
        if line != self._last_line and time.monotonic() - self._last_time >= _PROGRESS_SECONDS:
            print(line, file=sys.stderr, flush=True)
            self._last_time = time.monotonic()
            self._last_line = line

    def close(self) -> None:
        pass
