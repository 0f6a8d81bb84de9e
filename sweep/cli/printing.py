"""Tables for the terminal."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_WIDEST_PADDING = 28


def print_rows(rows: Iterable[list[str]]) -> None:
    listed = list(rows)
    widths = [min(max(map(len, cells)), _WIDEST_PADDING) for cells in zip(*listed, strict=True)]
    for row in listed:
        print("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def print_frame(frame: "pd.DataFrame", most_rows: int, rest: str = "") -> None:
    has_labels = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    print(frame.head(most_rows).to_string(index=has_labels, float_format=_number, na_rep="–"))
    if len(frame) > most_rows:
        print(f"… and {len(frame) - most_rows:,} more rows{rest}")
