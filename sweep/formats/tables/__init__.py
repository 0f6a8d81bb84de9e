"""Tables as people save them, and as we export them."""

from typing import Any


def __getattr__(name: str) -> Any:
    """`read_table` is documented under this name. It needs pandas, which reading a genotype file does not."""
    if name != "read_table":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from sweep.formats.tables.reader import read_table

    return read_table
