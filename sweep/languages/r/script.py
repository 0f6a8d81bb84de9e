"""One run as a plain R script.

It checks the engine, so it must share no code with driver.R, serial.py or the conversion of values.
"""

import codecs
import datetime
import math
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from sweep.introspection.external_model import ExternalError
from sweep.languages.r.signature import UNKNOWN, Code, Fields, RType

_LEAVES = Path(__file__).with_name("leaves.R")
_RESERVED = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break", "TRUE", "FALSE", "NULL", "Inf"}
_MISSING = {"double": "NA_real_", "integer": "NA_integer_", "character": "NA_character_", "logical": "NA"}
_EMPTY = {"double": "numeric(0)", "integer": "integer(0)", "character": "character(0)", "logical": "logical(0)"}
_LINE_LENGTH = 100
_ERROR_LENGTH = 2000
# A batch job may have no locale, and a plot should not leave Rplots.pdf among the user's files.
_PREAMBLE = """\
for (locale in c("C.UTF-8", "en_US.UTF-8")) if (!l10n_info()[["UTF-8"]]) Sys.setlocale("LC_CTYPE", locale)
rm(locale)
options(device = function(...) grDevices::pdf(NULL))
"""


def sourcing(label: str, path: Path) -> str:
    """Returns the line that loads a file, in the file's encoding."""
    content = path.read_bytes()
    if content.isascii():
        return f"source({quoted(label)})"
    encoding = "UTF-8-BOM" if content.startswith(codecs.BOM_UTF8) else "UTF-8"
    try:
        content.decode()
    except UnicodeDecodeError:
        encoding = "latin1"
    return f'source({quoted(label)}, encoding = "{encoding}")'


def in_new_folder(files: Mapping[str, str]) -> list[str]:
    """Returns the lines that move to an empty folder, with copies of `files`: their paths, by their names in it."""
    lines = ['run_folder <- tempfile("run-")', "dir.create(run_folder)"]
    for name, path in files.items():
        parent = PurePath(name).parent.as_posix()
        target = "run_folder"
        if parent != ".":
            target = f"file.path(run_folder, {quoted(parent)})"
            lines.append(f"dir.create({target}, showWarnings = FALSE, recursive = TRUE)")
        lines.append(f"stopifnot(file.copy({quoted(path)}, {target}, recursive = TRUE))")
    return [*lines, "setwd(run_folder)"]


def calling(function: str, arguments: Mapping[str, str], seed: int) -> list[str]:
    """Returns the lines that carry out the run. The arguments are R code."""
    pairs = [f"{symbol(name)} = {code}" for name, code in arguments.items()]
    call = f"result <- {function}({', '.join(pairs)})"
    if len(call) > _LINE_LENGTH:
        call = f"result <- {function}(\n  " + ",\n  ".join(pairs) + "\n)"
    return [f"set.seed({seed})", call]


def quoted(text: str) -> str:
    """Returns text as an R string in ASCII, which R reads alike in every locale."""
    characters = []
    for character in text:
        if character in '"\\':
            characters.append("\\" + character)
        elif " " <= character <= "~":
            characters.append(character)
        else:
            characters.append(f"\\U{{{ord(character):x}}}")
    return '"' + "".join(characters) + '"'


def symbol(name: str) -> str:
    """Returns a name as R code: bare if R allows that, and else quoted."""
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and name not in _RESERVED and not re.match("NA$|NA_|NaN$", name):
        return name
    return quoted(name)


def literal(value: Any, expected: RType = UNKNOWN) -> str:
    """Returns R code for a parameter's value."""
    if isinstance(value, Code):
        return value.text
    if isinstance(value, Fields):
        return _changed_default(value, expected)
    if value is None:
        return "NULL"
    if isinstance(value, str) and value != "NA" and expected.storage == "function":
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9.]*::[A-Za-z][A-Za-z0-9._]*", value):
            return value
        return f"match.fun({quoted(value)})"
    if hasattr(value, "columns"):
        return _pandas_frame(value)
    if isinstance(value, np.ndarray) and value.ndim > 1:
        return _array(value, expected)
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if hasattr(value, "items"):
        return _named({str(name): item for name, item in value.items()}, isinstance(value, Mapping), expected)
    return _unnamed(list(value) if isinstance(value, list | tuple) else [value], expected)


def _changed_default(default: Fields, expected: RType) -> str:
    changed = default.code
    for name, value in default.changes.items():
        new = literal(value, expected.part(name))
        if expected.storage == "list":
            new = f"list({new})"
        changed = f"replace({changed}, {quoted(name)}, {new})"
    return changed


def _is_single(value: Any) -> bool:
    return not (value is None or isinstance(value, list | tuple | np.ndarray) or hasattr(value, "items"))


def _named(items: dict[str, Any], is_dict: bool, expected: RType) -> str:
    if expected.form == "data.frame":
        return _frame({name: literal(column, expected.part(name)) for name, column in items.items()})
    wants_list = expected.storage == "list" or (is_dict and expected.storage in ("", "function"))
    if wants_list or not all(map(_is_single, items.values())):
        pairs = [f"{symbol(name)} = {literal(item, expected.part(name))}" for name, item in items.items()]
        return f"list({', '.join(pairs)})"
    return _vector(list(items.values()), expected.storage, list(items))


def _unnamed(items: list[Any], expected: RType) -> str:
    if items and expected.form not in ("list", "nested"):
        is_list = expected.storage == "list"
        if not is_list and _is_rectangular(items):
            return _array(np.array(items, object), expected)
        if (not is_list or expected.form == "data.frame") and _are_records(items):
            columns = {name: [row[name] for row in items] for name in items[0]}
            return _frame({name: literal(column, expected.part(name)) for name, column in columns.items()})
    if expected.storage == "list" or not all(map(_is_single, items)):
        codes = [literal(item, expected.part(position)) for position, item in enumerate(items)]
        return f"list({', '.join(codes)})"
    return _vector(items, expected.storage)


def _is_rectangular(rows: list[Any]) -> bool:
    """Tells whether the rows form an array of two dimensions or more, with cells that are all text or all not."""
    level = rows
    while all(isinstance(row, list | tuple) for row in level) and len({len(row) for row in level}) == 1:
        level = [cell for row in level for cell in row]
    if level is rows or not level or not all(map(_is_single, level)):
        return False
    return len({isinstance(cell, str) for cell in level if cell != "NA"}) <= 1


def _are_records(rows: list[Any]) -> bool:
    if not all(isinstance(row, dict) and row and row.keys() == rows[0].keys() for row in rows):
        return False
    return all(_is_single(cell) for row in rows for cell in row.values())


def _array(cells: np.ndarray, expected: RType) -> str:
    if cells.ndim == 2:
        return f"matrix({_vector(cells.ravel().tolist(), expected.storage)}, nrow = {len(cells)}, byrow = TRUE)"
    sizes = ", ".join(map(str, cells.shape))
    return f"array({_vector(cells.T.ravel().tolist(), expected.storage)}, dim = c({sizes}))"


def _frame(columns: Mapping[str, str], row_names: str = "") -> str:
    parts = [f"{symbol(name)} = {code}" for name, code in columns.items()]
    if row_names:
        parts.append(f"row.names = {row_names}")
    return f"data.frame({', '.join([*parts, 'check.names = FALSE', 'stringsAsFactors = FALSE'])})"


def _pandas_frame(table: Any) -> str:
    columns = {}
    for name, column in table.items():
        cells = [None if is_gap else cell for cell, is_gap in zip(column.tolist(), column.isna(), strict=True)]
        if str(column.dtype) == "category":
            labels = _vector([None if cell is None else str(cell) for cell in cells], "character")
            levels = _vector(list(map(str, column.cat.categories)), "character")
            columns[str(name)] = f"factor({labels}, levels = {levels})"
        else:
            storage = {"i": "integer", "u": "integer", "f": "double"}.get(column.dtype.kind, "character")
            columns[str(name)] = _vector(cells, storage)
    if table.index.is_unique and table.index.tolist() != list(range(len(table))):
        return _frame(columns, _vector(list(map(str, table.index)), "character"))
    return _frame(columns)


def _vector(cells: list[Any], storage: str, names: list[str] | None = None) -> str:
    cells = [_plain_cell(cell, storage) for cell in cells]
    present = [cell for cell in cells if cell is not None]
    if any(isinstance(cell, str | PurePath) for cell in present):
        storage = "character"
    elif present and all(isinstance(cell, datetime.date | np.datetime64) for cell in present):
        return _dates(cells, names)
    elif cells and all(isinstance(cell, bool) for cell in present):
        if present or storage not in ("integer", "double"):
            storage = "logical"
    elif storage != "integer" or not all(abs(cell) < 2**31 and cell % 1 == 0 for cell in present):
        storage = "double"
    if not cells:
        return _EMPTY[storage]
    missing = "NA" if present else _MISSING[storage]
    return _combined([missing if cell is None else _cell(cell, storage) for cell in cells], names)


def _plain_cell(cell: Any, storage: str) -> Any:
    """Returns a cell as a plain Python value, or None if it is missing."""
    if isinstance(cell, Enum):
        cell = cell.value
    if cell != cell or (isinstance(cell, str) and cell == "NA" and storage != "character"):
        return None
    return cell


def _combined(codes: list[str], names: list[str] | None) -> str:
    if names:
        codes = [f"{symbol(name)} = {code}" for name, code in zip(names, codes, strict=True)]
    elif len(codes) == 1:
        return codes[0]
    return f"c({', '.join(codes)})"


def _cell(cell: Any, storage: str) -> str:
    if storage == "character":
        return quoted(str(cell))
    if storage == "logical":
        return "TRUE" if cell else "FALSE"
    if storage == "integer":
        return f"{int(cell)}L"
    return _double(float(cell))


def _double(number: float) -> str:
    """Writes a number in decimals where R is sure to read back the same bits, and else in hexadecimal."""
    if math.isinf(number):
        return "Inf" if number > 0 else "-Inf"
    text = repr(number).removesuffix(".0")
    _, digits, exponent = Decimal(text).as_tuple()
    # R scales the digits by a power of ten, and may round twice: that matters only almost halfway between doubles.
    is_short = len(digits) <= 15 and abs(int(exponent)) <= 22
    if is_short and abs(Fraction(text) - Fraction(number)) <= Fraction(math.ulp(number)) * Fraction(49, 100):
        return text
    if abs(number) < 2.0**-1022:  # R misreads the hexadecimal form of these
        return f"{int(number / 2.0**-1074)} * 2^-1074"
    return number.hex()


def _dates(cells: list[Any], names: list[str] | None) -> str:
    moments = []
    for cell in cells:
        if getattr(cell, "tzinfo", None):
            cell = cell.astimezone(datetime.UTC).replace(tzinfo=None)
        moments.append(None if cell is None else np.datetime64(cell, "us").item())
    if all(moment is None or moment.time() == datetime.time() for moment in moments):
        days = [quoted(moment.date().isoformat()) if moment else "NA" for moment in moments]
        return f"as.Date({_combined(days, names)})"
    times = [quoted(moment.isoformat(" ")) if moment else "NA" for moment in moments]
    return f'as.POSIXct({_combined(times, names)}, tz = "UTC")'


def writing_leaves(path: Path) -> str:
    """Returns the R code that writes `result` to a file, for `read_leaves`."""
    code = f"{_LEAVES.read_text()}\nwrite_leaves(result, {quoted(path.as_posix())})"
    return f"local({{\n{code}\n}}, list2env(list(result = result), parent = baseenv()))\n"


def leaves_of_result(script: str, seconds: float | None) -> dict[str, list[float | str]]:
    """Runs a script under a plain Rscript, and returns what it leaves in `result`."""
    with tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True) as scratch:
        program, leaves, errors = (Path(scratch, name) for name in ("run.R", "leaves.txt", "errors.txt"))
        program.write_text(_PREAMBLE + script + writing_leaves(leaves), encoding="utf-8")
        command = [shutil.which("Rscript") or "Rscript", str(program)]
        with errors.open("wb") as stderr:
            try:
                status = subprocess.call(
                    command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=stderr, timeout=seconds
                )
            except subprocess.TimeoutExpired:
                raise TimeoutError(f"Rscript took more than {seconds:g} s") from None
        if status or not leaves.is_file():
            printed = errors.read_text(errors="replace").strip().removesuffix("Execution halted").strip()
            raise ExternalError(f"Rscript failed: {printed[-_ERROR_LENGTH:] or 'it quit before the end'}")
        return read_leaves(leaves.read_text())


def read_leaves(text: str) -> dict[str, list[float | str]]:
    """Reads what leaves.R writes. Leaves that share a name are left out, since nothing tells them apart."""
    leaves: dict[str, list[float | str]] = {}
    repeated = set()
    for line in text.splitlines():
        name, *cells = map(_read_cell, line.split())
        if name in leaves:
            repeated.add(name)
        leaves[str(name)] = cells
    return {name: cells for name, cells in leaves.items() if name not in repeated}


def _read_cell(word: str) -> float | str:
    if word.startswith("x"):
        return bytes.fromhex(word[1:]).decode(errors="replace")
    return math.nan if word == "NA" else float(word)
