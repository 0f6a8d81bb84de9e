"""Shows how far a sweep has come: a bar on a terminal, plain lines in a log or a notebook."""

import sys
import time
from collections import deque
from typing import Any

_FIRST_LINE_SECONDS = 5.0
_LAST_LINE_SECONDS = 300.0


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
    def __init__(self, shown: bool) -> None:
        self.total = self.done = self.failed = 0
        self._shown, self._bar = shown, None
        self._started = self._last_line = time.monotonic()
        self._history: deque[tuple[float, int]] = deque(maxlen=600)
        if shown and sys.stderr.isatty():
            self._bar = _start_bar()

    def advance(self, succeeded: int, failed: int, workers: int) -> None:
        self.done += succeeded + failed
        self.failed += failed
        now = time.monotonic()
        # The clock starts at the first result, which leaves start-up and compilation out of the estimate.
        if succeeded + failed and (not self._history or now - self._history[-1][0] >= 1):
            self._history.append((now, self.done))
        if self._bar:
            self._bar.update(
                self._bar.task_ids[0], completed=self.done, total=self.total, text=self._text(now, workers)
            )
        elif self._shown:
            interval = min(max((now - self._started) / 5, _FIRST_LINE_SECONDS), _LAST_LINE_SECONDS)
            if now - self._last_line >= interval:
                print(self._text(now, workers), file=sys.stderr, flush=True)
                self._last_line = now

    def _text(self, now: float, workers: int) -> str:
        text = f"{self.done:,} of {self.total:,} runs ({self.done / max(self.total, 1):.0%})"
        if self.failed:
            text += f", {self.failed:,} failed"
        if not workers:
            return f"{text}, waiting for workers"
        if self._history and self.done > self._history[0][1]:
            then, done_then = self._history[0]
            text += f", about {duration((self.total - self.done) * (now - then) / (self.done - done_then))} left"
        return text

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


def _start_bar() -> Any:
    from rich import progress
    from rich.console import Console

    columns = progress.SpinnerColumn(), progress.BarColumn(), progress.TextColumn("{task.fields[text]}")
    bar = progress.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4, redirect_stdout=False
    )
    bar.add_task("", total=None, text="starting")
    bar.start()
    return bar
