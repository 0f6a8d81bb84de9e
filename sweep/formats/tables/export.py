"""Tables as CSV that is safe to open in a spreadsheet, or as Parquet."""

import os
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sweep import drafts
from sweep.errors import InputError, require

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


# Besides what RFC 4180 asks, semicolons and tabs are quoted: spreadsheets in many locales would split a cell there.
# The report's explorer makes its CSV in the browser, by this same pattern.
NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_QUOTED_OR_BARE_CELL = re.compile(r'"[^"]*"|[^",\r\n]+')


def defused_cell(cell: Any) -> Any:
    """Puts an apostrophe before text that a spreadsheet would evaluate, so that it is shown instead."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def restored_cell(cell: Any) -> Any:
    """Undoes `defused_cell`."""
    if isinstance(cell, str) and cell.startswith("'") and defused_cell(cell[1:]) == cell:
        return cell[1:]
    return cell


def long_table_stem(stem: str, dims: Sequence[Hashable], outputs: Sequence[Hashable]) -> str:
    """Names a long table after its output if it has only one, and otherwise after its dimensions."""
    words = [re.sub("_index$", "", str(dim)) for dim in dims]
    if dims and len(outputs) == 1:
        words = [str(outputs[0])]
    safe_words = [re.sub(r"\W+", "_", word)[:50] for word in words]
    return "_".join([stem, *safe_words])


def _defused(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            cells = frame.iloc[:, position].astype(object)
            if any(defused_cell(cell) is not cell for cell in cells.unique()):
                frame.isetitem(position, cells.map(defused_cell).to_numpy(object))
    return frame.rename(columns=defused_cell)


def _csv_text(frame: pd.DataFrame, with_header: bool) -> str:
    # CRLF as in RFC 4180: with it the csv module also quotes a lone carriage return, which would start a new row.
    text = _defused(frame).to_csv(index=False, header=with_header, lineterminator="\r\n")
    if ";" not in text and "\t" not in text:  # the csv module has quoted all else
        return text
    return _QUOTED_OR_BARE_CELL.sub(_quoted_if_needed, text)


def _quoted_if_needed(match: re.Match[str]) -> str:
    cell = match[0]
    is_bare = not cell.startswith('"')
    return f'"{cell}"' if is_bare and NEEDS_QUOTES.search(cell) else cell


def write_csv(frame: pd.DataFrame | Iterable[pd.DataFrame], path: str | os.PathLike[str]) -> int:
    """Writes a table or its parts, without the index, and counts the rows. The file appears whole or not at all."""
    rows = 0
    with _destination(Path(path)) as destination, destination.open("w", encoding="utf-8", newline="") as file:
        parts = [frame] if isinstance(frame, pd.DataFrame) else frame
        for number, part in enumerate(parts):
            file.write(_csv_text(part, with_header=number == 0))
            rows += len(part)
    return rows


def write_parquet(parts: Iterable[pd.DataFrame], path: str | os.PathLike[str]) -> int:
    """Writes the parts of a table, without the index, and counts the rows. The file appears whole or not at all."""
    arrow = require("pyarrow", "parquet")
    parquet = require("pyarrow.parquet", "parquet")
    rows = 0
    writer = None
    with _destination(Path(path)) as destination, ExitStack() as stack:
        for part in parts:
            table = arrow.Table.from_pandas(part, preserve_index=False)
            if writer is None:
                writer = stack.enter_context(parquet.ParquetWriter(destination, table.schema))
            writer.write_table(table)
            rows += len(part)
    return rows


@contextmanager
def _destination(path: Path) -> Iterator[Path]:
    """Yields the path to write to: a draft of the file, where it can have one."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device, such as /dev/stdout, cannot be replaced
            yield path
        else:
            with drafts.replacing(path.resolve()) as draft:
                yield draft
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}): choose another file") from error
