"""Tables and warnings for the terminal."""

import os
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from sweep.errors import SweepWarning

if TYPE_CHECKING:
    from sweep.report.tables import Table

_WIDEST_PADDING = 28
_LEAST_WIDTH = 120


def print_rows(rows: Iterable[list[str]]) -> None:
    """Prints rows of text in indented columns. A very long cell does not widen its column."""
    listed = list(rows)
    widths = [min(max(map(len, cells)), _WIDEST_PADDING) for cells in zip(*listed, strict=True)]
    for row in listed:
        print("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_table(table: "Table", most_rows: int | None = None, rest: str = "") -> None:
    """Prints a table with numbers set to the right and text to the left, in several blocks if it is too wide.

    `rest` ends the line that counts the rows beyond `most_rows`, to say where they can be found.
    """
    from sweep.report.tables import column_blocks

    shown_rows = table.rows[:most_rows]
    lines = [table.headings, *shown_rows]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    room = max(shutil.get_terminal_size().columns, _LEAST_WIDTH) + 2  # the last column has no gap after it
    for number, columns in enumerate(column_blocks([width + 2 for width in widths], table.labels, room)):
        if number > 0:
            print()
        for line in lines:
            cells = (line[k].rjust(widths[k]) if table.numeric[k] else line[k].ljust(widths[k]) for k in columns)
            print("  ".join(cells).rstrip())
    hidden = len(table.rows) - len(shown_rows)
    if hidden:
        print(f"… and {hidden:,} more rows{rest}")
    if table.note:
        print(table.note)


@contextmanager
def ignoring_closed_pipe() -> Iterator[None]:
    """Lets work go on after printing, even if the reader of the output has gone, as with `| head`."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def set_up_terminal() -> None:
    """Makes each of our warnings print once, as a plain line, and makes any character safe to print."""
    show_other_warning = warnings.showwarning
    shown: set[str] = set()

    def show_warning(message: Any, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, SweepWarning):
            show_other_warning(message, category, *rest)
        elif str(message) not in shown:  # the closing table and the report may find the same
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = show_warning  # type: ignore[assignment]
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]  # a job's log may not be UTF-8
