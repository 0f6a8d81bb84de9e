"""Reads tables as people save them, and exports tables. Start at `reader`.

For other folders: `cells`, `columns`, `export`, `reader`, `sheets`, `summary_rows`.
"""

from typing import Any


def __getattr__(name: str) -> Any:
    """Imports `read_table` on first use. It needs pandas, which reading a genotype file does not."""
    if name != "read_table":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from sweep.formats.tables.reader import read_table

    return read_table
