"""Reads what a program wrote: JSON, a table, `name = value` lines, or bare numbers."""

import json
import re
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from sweep.engine.outputs.flatten import Labelled, OutputError
from sweep.engine.outputs.table_rows import Rows
from sweep.errors import InputError
from sweep.formats.tables.cells import decimal_marks
from sweep.formats.text import decode
from sweep.languages.command.cells import is_value, named_value, typed_column
from sweep.languages.command.rows import Cells, find_table
from sweep.languages.tables import outputs_of_table

_ASSIGNMENT = re.compile(r"\s*([^\W\d][^=:,;\t]*?)\s*[=:]\s*(\S.*?)\s*")


def read_results(content: bytes, where: str, name: str = "") -> Any:
    """Returns the outputs that a file, or what a program printed, holds.

    `where` names the file in messages. `name` tells it from the program's other files, if there are any.
    """
    try:
        return _read(decode(content, where).lstrip("\n"), where, name)
    except InputError as error:
        raise OutputError(str(error)) from None


def _read(text: str, where: str, name: str) -> Any:
    if text.lstrip().startswith(("{", "[")) and not text.startswith("[1] "):
        try:
            return json.loads(text)
        except ValueError as error:
            raise OutputError(f"{where} is not valid JSON: {error}") from None
    lines = [line.removeprefix("[1] ") for line in text.splitlines() if not line.startswith("#")]
    filled = [line for line in lines if line.strip()]
    if not filled:
        raise OutputError(f"{where} is empty")
    if pairs := _assignments(filled):
        named = {key: named_value(key, value, where) for key, value in pairs}
        if len(named) < len(pairs):
            raise OutputError(f"{where} gives a name twice: write a table, or read it with a function of your own")
        return named
    table = find_table(lines, where)
    if not table.header:
        return {name or "value": _bare_numbers(table, where)}
    return _table_outputs(table, where, name)


def _assignments(lines: list[str]) -> list[tuple[str, str]]:
    """Returns the pairs of `name = value` lines, or none if the text has another form.

    Titles may stand above such lines if all the values are numbers.
    """
    matches = [_ASSIGNMENT.fullmatch(line) for line in lines]
    pairs = [(match[1], match[2]) for match in matches if match]
    title_count = len(lines) - len(pairs)
    if not title_count:
        return pairs
    if not all(matches[title_count:]) or not all(is_value(value) for _, value in pairs):
        return []
    has_row_of_numbers = any(all(map(is_value, re.split(r"[\s,;]+", line.strip()))) for line in lines[:title_count])
    return [] if has_row_of_numbers else pairs


def _columns(table: Cells, where: str) -> list[np.ndarray]:
    table_marks = cache(lambda: decimal_marks(chain.from_iterable(table.body)))
    columns = []
    for position, texts in enumerate(zip(*table.body, strict=True)):
        heading = table.header[position] if table.header else ""
        place = f"{where}, column {heading or position + 1}"
        columns.append(typed_column(texts, place, table.delimiter, table_marks))
    return columns


def _bare_numbers(table: Cells, where: str) -> Any:
    columns = _columns(table, where)
    if any(column.dtype.kind == "U" for column in columns):
        raise OutputError(f"{where} has text among its numbers, and no header")
    values = np.array(columns).T.squeeze()
    return values if values.ndim else values.item()


def _table_outputs(table: Cells, where: str, name: str) -> dict[str, Any]:
    header = table.header
    names = list(filter(None, header))
    first_line = table.delimiter.join(header)[:60]
    if len(set(names)) < len(names):
        raise OutputError(f"{where} has two columns of one name")
    if not table.body:
        return _empty_table(table, f"{where} holds no values, only {first_line!r}", name)
    unnamed = [position for position, heading in enumerate(header) if position and not heading]
    if any(row[position] for row in table.body for position in unnamed):
        raise OutputError(f"{where} has a column with no name: its first line is {first_line!r}")
    columns = _columns(table, where)
    named = {heading: values for heading, values in zip(header, columns, strict=True) if heading}
    row_names = columns[0] if not header[0] and columns[0].dtype.kind == "U" else None
    outputs = outputs_of_table(name, named, row_names)
    if len(table.body) == 1 and not any(output.labels for output in outputs.values()):
        return {heading: values.tolist()[0] for heading, values in named.items()}
    return outputs


def _empty_table(table: Cells, complaint: str, name: str) -> dict[str, Labelled]:
    """Returns empty outputs for a header without rows.

    A line of words may as well be an error message. The store tells, by whether other runs have such columns.
    """
    if not table.has_names:
        raise OutputError(complaint)
    dim = f"{name}_index" if name else "index"
    rows = Rows(if_alone=complaint)
    return {heading: Labelled(np.empty(0), (dim,), rows=rows) for heading in table.header if heading}
