"""Tables as CSV that is safe to open in a spreadsheet, or as Parquet."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sweep.errors import InputError, require

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def defused_cell(cell: Any) -> Any:
    """A leading apostrophe makes a spreadsheet show the cell instead of evaluating it."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _defused(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            cells = frame.iloc[:, position].astype(object)
            if any(defused_cell(cell) is not cell for cell in cells.unique()):
                frame.isetitem(position, cells.map(defused_cell).to_numpy(object))
    return frame.rename(columns=defused_cell)


def write_csv(frame: pd.DataFrame | Iterable[pd.DataFrame], path: str | os.PathLike[str]) -> int:
    """Write a table or its parts, without the index, and count the rows. The file appears whole or not at all."""
    rows = 0
    # CRLF as in RFC 4180: with it the csv module also quotes a lone carriage return, which would start a new row.
    with _drafting(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate([frame] if isinstance(frame, pd.DataFrame) else frame):
            _defused(part).to_csv(file, index=False, header=number == 0, lineterminator="\r\n")
            rows += len(part)
    return rows


def write_parquet(parts: Iterable[pd.DataFrame], path: str | os.PathLike[str]) -> int:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    rows, writer = 0, None
    with _drafting(Path(path)) as draft, ExitStack() as stack:
        for part in parts:
            table = arrow.Table.from_pandas(part, preserve_index=False)
            writer = writer or stack.enter_context(parquet.ParquetWriter(draft, table.schema))
            writer.write_table(table)
            rows += len(part)
    return rows


@contextmanager
def _drafting(path: Path) -> Iterator[Path]:
    # A pipe or a device, such as /dev/stdout, cannot be swapped for a file.
    in_place = path.exists() and not path.is_file()
    target = path if in_place else path.resolve()
    draft = target if in_place else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        yield draft
        if not in_place:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}): choose another file") from error
    finally:
        if not in_place and draft.exists():
            draft.unlink()
