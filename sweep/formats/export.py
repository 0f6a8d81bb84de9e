"""Tables as CSV that is safe to open in a spreadsheet."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from sweep.errors import InputError

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _as_text(cell: Any) -> Any:
    """A leading apostrophe makes a spreadsheet show the cell instead of evaluating it."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _defused(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            cells = frame.iloc[:, position].astype(object)
            if any(_as_text(cell) is not cell for cell in cells.unique()):
                frame.isetitem(position, cells.map(_as_text).to_numpy(object))
    return frame.rename(columns=_as_text)


def write_csv(frame: pd.DataFrame | Iterable[pd.DataFrame], path: str | os.PathLike[str]) -> int:
    """Write a table or its parts, without the index, and count the rows. The file appears whole or not at all."""
    path = Path(path)
    # A pipe or a device, such as /dev/stdout, cannot be swapped for a file.
    in_place = path.exists() and not path.is_file()
    target = path if in_place else path.resolve()
    draft = target if in_place else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    rows = 0
    try:
        # CRLF as in RFC 4180: with it the csv module also quotes a lone carriage return, which would start a new row.
        with draft.open("w", encoding="utf-8", newline="") as file:
            for number, part in enumerate([frame] if isinstance(frame, pd.DataFrame) else frame):
                _defused(part).to_csv(file, index=False, header=number == 0, lineterminator="\r\n")
                rows += len(part)
        if not in_place:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}): choose another file") from error
    finally:
        if not in_place and draft.exists():
            draft.unlink()
    return rows
