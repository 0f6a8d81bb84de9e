"""An account of what each column of a model's table was taken for."""

import warnings
from collections.abc import Collection, Mapping

import pandas as pd

from sweep.errors import SweepWarning


def describe_columns(
    table: pd.DataFrame, file: str, used: Collection[str], why_unused: Mapping[str, str] | None = None
) -> str:
    """Returns one line, such as "eels.csv: length, sex, stage; not used: tag (not known to this model)"."""
    line = f"{file}: {', '.join(name for name in table if name in used)}"
    unused: dict[str, list[str]] = {}
    for name in table:
        if name not in used:
            unused.setdefault((why_unused or {}).get(name, "not known to this model"), []).append(name)
    for reason, names in unused.items():
        line += f"; not used: {', '.join(names)} ({reason})"
    return line


def warn_of_unused_columns(
    table: pd.DataFrame, file: str, used: Collection[str], why_unused: Mapping[str, str] | None = None
) -> None:
    """Warns with that line if any column is not used.

    For a model whose runs are too many to each keep an account. A misspelt column must not pass unseen.
    """
    if any(name not in used for name in table):
        warnings.warn(f"Read as {describe_columns(table, file, used, why_unused)}", SweepWarning, stacklevel=1)
