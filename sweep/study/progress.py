"""Shows how far a sweep has come: a bar on a terminal or in a notebook, plain lines in a log."""

import html
import sys
import time
from collections import deque
from collections.abc import Callable
from importlib import import_module
from typing import Any, Protocol

from sweep.engine.outcome import Outcome
from sweep.engine.scheduling.dispatch import Pool
from sweep.store.files.folder import Folder
from sweep.study import activity

_FIRST_LINE_SECONDS = 5.0
_LAST_LINE_SECONDS = 300.0
_POST_SECONDS = 2.0
_NOTEBOOK_SECONDS = 0.5


def duration(seconds: float) -> str:
    """Returns a length of time in a unit that suits it, such as "45 s" or "2.5 h"."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def size_in_words(size: float) -> str:
    """Returns a number of bytes in a decimal unit that suits it, such as "1.5 MB"."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


class Display(Protocol):
    """Somewhere to show the count of finished runs."""

    def show(self, done: int, total: int, text: str) -> None:
        """Replaces what is shown."""

    def close(self) -> None:
        """Takes it away."""


_make_display: Callable[[], Display] | None = None


def show_with(make_display: Callable[[], Display]) -> None:
    """Has this process's sweeps use another display, for a caller that has a console of its own."""
    global _make_display
    _make_display = make_display


class Progress:
    """Counts finished runs, shows the count if `shown`, and records it in the folder for `sweep status`."""

    def __init__(self, shown: bool, folder: Folder) -> None:
        self.total = self.done = self.failed = 0
        self._folder = folder
        self._last_posted = time.monotonic() - _POST_SECONDS / 2
        self._history: deque[tuple[float, int]] = deque(maxlen=600)  # times, and the runs done by then
        self._display = _display() if shown else None

    def advance(self, outcomes: list[Outcome], pool: Pool) -> None:
        """Counts the runs of these batches, and brings the display and the folder's record up to date."""
        failed = sum(outcome.failed for outcome in outcomes)
        ended = failed + sum(outcome.succeeded for outcome in outcomes)
        self.done += ended
        self.failed += failed
        now = time.monotonic()
        # The clock starts at the first result, which leaves start-up and compilation out of the estimate.
        if ended and (not self._history or now - self._history[-1][0] >= 1):
            self._history.append((now, self.done))
        rate = self._rate(now)
        if self._display:
            self._display.show(self.done, self.total, self._display_text(rate, pool))
        if now - self._last_posted >= _POST_SECONDS:
            self._last_posted = now
            activity.post(self._folder, self._status_lines(rate, pool))

    def _display_text(self, rate: float, pool: Pool) -> str:
        parts = [f"{self.done:,} of {self.total:,} runs ({self.done / max(self.total, 1):.0%})"]
        if self.failed:
            parts.append(f"{self.failed:,} failed")
        parts.append(self._outlook(rate, pool))
        text = ", ".join(filter(None, parts))
        jobs = getattr(pool, "jobs", "")
        if jobs and not pool.slots:
            text += f"; {jobs}"
        return text

    def _status_lines(self, rate: float, pool: Pool) -> list[str]:
        parts = [_rate_in_words(rate)]
        if pool.slots:
            parts.append(f"{pool.slots:,} at a time")
        parts.append(self._outlook(rate, pool))
        lines = [", ".join(filter(None, parts))]
        if jobs := getattr(pool, "jobs", ""):
            lines.append(jobs)
        return lines

    def _outlook(self, rate: float, pool: Pool) -> str:
        if not pool.slots:
            return "waiting for workers"
        if not rate:
            return ""
        return f"about {duration((self.total - self.done) / rate)} left"

    def _rate(self, now: float) -> float:
        """Returns the recent number of runs a second, or 0 until that is known."""
        then, done_then = self._history[0] if self._history else (now, self.done)
        return (self.done - done_then) / (now - then) if now > then else 0.0

    def close(self) -> None:
        activity.withdraw(self._folder)
        if self._display:
            self._display.close()


def _rate_in_words(rate: float) -> str:
    for unit, seconds in (("a second", 1), ("a minute", 60), ("an hour", 3600), ("a day", 86400)):
        count = rate * seconds
        if count >= 1:
            decimals = 1 if count < 10 else 0
            return f"{count:,.{decimals}f} runs {unit}"
    return ""


class _Lines:
    """Plain lines for a log, which come further apart as the sweep goes on."""

    def __init__(self) -> None:
        self._started = self._last = time.monotonic()

    def show(self, done: int, total: int, text: str) -> None:
        now = time.monotonic()
        interval = min(max((now - self._started) / 5, _FIRST_LINE_SECONDS), _LAST_LINE_SECONDS)
        if now - self._last >= interval:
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
    """A bar in plain HTML, which needs no widgets."""

    def __init__(self) -> None:
        display = import_module("IPython.display").display
        self._output = display(_html("<progress></progress> starting"), raw=True, display_id=True)
        self._last = float("-inf")

    def show(self, done: int, total: int, text: str) -> None:
        now = time.monotonic()
        if now - self._last >= _NOTEBOOK_SECONDS:
            self._last = now
            bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(text)}'
            self._output.update(_html(bar, text), raw=True)

    def close(self) -> None:
        self._output.update(_html(""), raw=True)


def _html(markup: str, text: str = "") -> dict[str, str]:
    return {"text/html": markup, "text/plain": text}


def _display() -> Display:
    if _make_display:
        return _make_display()
    ipython: Any = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBar()
    return _TerminalBar() if sys.stderr.isatty() else _Lines()
