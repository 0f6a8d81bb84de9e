"""Shows how far a sweep has come: a bar on a terminal or in a notebook, plain lines in a log."""

import html
import sys
import time
from collections import deque
from importlib import import_module
from typing import Any

from sweep.engine.outcome import Outcome
from sweep.engine.scheduling.dispatch import Pool
from sweep.store.files.folder import Folder
from sweep.study import activity

_FIRST_LINE_SECONDS = 5.0
_LAST_LINE_SECONDS = 300.0
_POST_SECONDS = 2.0
_NOTEBOOK_SECONDS = 0.5


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def size_in_words(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


class Progress:
    def __init__(self, shown: bool, folder: Folder) -> None:
        self.total = self.done = self.failed = 0
        self._folder, self._posted = folder, time.monotonic() - _POST_SECONDS / 2
        self._history: deque[tuple[float, int]] = deque(maxlen=600)
        self._display = _display() if shown else None

    def advance(self, outcomes: list[Outcome], pool: Pool) -> None:
        failed = sum(outcome.failed for outcome in outcomes)
        ended = failed + sum(outcome.succeeded for outcome in outcomes)
        self.done += ended
        self.failed += failed
        now = time.monotonic()
        # The clock starts at the first result, which leaves start-up and compilation out of the estimate.
        if ended and (not self._history or now - self._history[-1][0] >= 1):
            self._history.append((now, self.done))
        rate, jobs = self._rate(now), getattr(pool, "jobs", "")
        outlook = f"about {duration((self.total - self.done) / rate)} left" if rate else ""
        outlook = outlook if pool.slots else "waiting for workers"
        if self._display:
            parts = [f"{self.done:,} of {self.total:,} runs ({self.done / max(self.total, 1):.0%})"]
            parts += [f"{self.failed:,} failed" * bool(self.failed), outlook]
            text = ", ".join(filter(None, parts)) + f"; {jobs}" * bool(jobs and not pool.slots)
            self._display.show(self.done, self.total, text)
        if now - self._posted >= _POST_SECONDS:
            self._posted = now
            parts = [_rate_in_words(rate), f"{pool.slots:,} at a time" * bool(pool.slots), outlook]
            activity.post(self._folder, [", ".join(filter(None, parts)), *filter(None, [jobs])])

    def _rate(self, now: float) -> float:
        """Runs a second of late; 0 until that is known."""
        then, done_then = self._history[0] if self._history else (now, self.done)
        return (self.done - done_then) / (now - then) if now > then else 0.0

    def close(self) -> None:
        activity.withdraw(self._folder)
        if self._display:
            self._display.close()


def _rate_in_words(rate: float) -> str:
    for unit, seconds in (("a second", 1), ("a minute", 60), ("an hour", 3600), ("a day", 86400)):
        if (count := rate * seconds) >= 1:
            return f"{count:,.{1 if count < 10 else 0}f} runs {unit}"
    return ""


class _Lines:
    def __init__(self) -> None:
        self._started = self._last = time.monotonic()

    def show(self, done: int, total: int, text: str) -> None:
        now = time.monotonic()
        if now - self._last >= min(max((now - self._started) / 5, _FIRST_LINE_SECONDS), _LAST_LINE_SECONDS):
            print(text, file=sys.stderr, flush=True)
            self._last = now

    def close(self) -> None:
        pass


class _TerminalBar:
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        text = progress.TextColumn("{task.fields[text]}", markup=False)
        columns = progress.SpinnerColumn(), progress.BarColumn(), text
        self._bar = progress.Progress(
            *columns, console=Console(stderr=True), transient=True, refresh_per_second=4, redirect_stdout=False
        )
        self._task = self._bar.add_task("", total=None, text="starting")
        self._bar.start()

    def show(self, done: int, total: int, text: str) -> None:
        self._bar.update(self._task, completed=done, total=total, text=text)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, which needs no widgets."""

    def __init__(self) -> None:
        display = import_module("IPython.display").display
        self._output = display(_html("<progress></progress> starting"), raw=True, display_id=True)
        self._last = float("-inf")

    def show(self, done: int, total: int, text: str) -> None:
        if (now := time.monotonic()) - self._last >= _NOTEBOOK_SECONDS:
            self._last = now
            bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(text)}'
            self._output.update(_html(bar, text), raw=True)

    def close(self) -> None:
        self._output.update(_html(""), raw=True)


def _html(markup: str, text: str = "") -> dict[str, str]:
    return {"text/html": markup, "text/plain": text}


def _display() -> _Lines | _TerminalBar | _NotebookBar:
    ipython: Any = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBar()
    return _TerminalBar() if sys.stderr.isatty() else _Lines()
