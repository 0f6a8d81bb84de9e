"""Reads back the tables of `sweep export`, whose columns come in an order that tells their roles.

The table of runs has `run`, each dimension followed by its coordinates, the fixed parameters, `status`, and the
outputs. A long table beside it has `run`, the same dimensions, those of its outputs, and the outputs.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from sweep.design.labels import PART_OF, PARTS
from sweep.errors import InputError
from sweep.formats.tables.export import long_table_stem, restored_cell
from sweep.study.imported.arrays import (
    Dimension,
    coordinates,
    dimension_of,
    has_repeated_places,
    output_variable,
    stated_status,
    status_variable,
    with_fixed,
)
from sweep.study.imported.source import read_file, values_of

_OF_POINTS = ("sample", "case")  # the dimensions that have parameters as coordinates


def exported_labels(frame: pd.DataFrame) -> list[str] | None:
    """Returns the columns between `run` and `status`, or None if the table is not laid out as an export."""
    names = list(frame.columns)
    if not re.fullmatch(r"run(_\d+)?", names[0]) or stated_status(frame) is None:
        return None
    numbers = frame[names[0]]
    if numbers.dtype.kind not in "iu" or not numbers.is_unique:
        return None
    labels = names[1 : names.index("status")]
    # Other people's tables have such columns too. An export fills its dimensions, unless rows were taken out.
    swept, _ = _swept_dimensions(frame, labels)
    is_sparse = math.prod(dim.size for dim in swept) > 2 * len(frame)
    return None if is_sparse or has_repeated_places(swept, len(frame)) else labels


def read_export(frame: pd.DataFrame, path: Path | None) -> tuple[xr.Dataset, list[Path]]:
    """Returns the result that was exported, and the long tables beside `path` that are part of it."""
    frame = _restored(frame, path).sort_values(frame.columns[0], ignore_index=True)
    labels = exported_labels(frame) or []
    swept, fixed = _swept_dimensions(frame, labels)
    outputs = frame.columns[len(labels) + 2 :]
    variables = {name: output_variable(frame[name], swept) for name in outputs}
    coords = coordinates(swept)
    used = []
    for long_path in _tables_beside(path):
        long_table = _restored(read_file(long_path), long_path)
        if path and (found := _read_long_table(long_table, long_path, path, frame, swept)):
            variables |= found[0]
            coords |= found[1]
            used.append(long_path)
    flags = stated_status(frame)
    assert flags is not None
    dataset = xr.Dataset(variables | {"status": status_variable(flags, swept)}, coords)
    _mark_vectors(dataset)
    return with_fixed(dataset, {name: frame[name] for name in fixed}), used


def _mark_vectors(dataset: xr.Dataset) -> None:
    """Marks each coordinate that holds whole vectors as text, so that analyses use its numbered parts."""
    for name, coord in dataset.coords.items():
        if coord.dims != ("sample",) or coord.dtype.kind != "U":
            continue
        names = (f"{name}_{number}" for number in itertools.count(1))
        parts = list(itertools.takewhile(dataset.coords.__contains__, names))
        if parts:
            coord.attrs[PARTS] = len(parts)
        for part in parts:
            dataset[part].attrs[PART_OF] = name


def _restored(frame: pd.DataFrame, path: Path | None) -> pd.DataFrame:
    """Takes off the apostrophes that kept a spreadsheet from evaluating text."""
    if path is None or path.suffix.lower() == ".parquet":
        return frame
    texts = {name: column.map(restored_cell) for name, column in frame.items() if column.dtype.kind == "O"}
    return frame.assign(**{str(name): column for name, column in texts.items()}).rename(columns=restored_cell)


def _swept_dimensions(frame: pd.DataFrame, labels: list[str]) -> tuple[list[Dimension], list[str]]:
    """Returns the dimensions of the sweep, and the names of its fixed parameters."""
    varies = [name in (*_OF_POINTS, "replicate") or frame[name].nunique(dropna=False) > 1 for name in labels]
    end = max((position + 1 for position, flag in enumerate(varies) if flag), default=0)
    dimensions: list[Dimension] = []
    for name in labels[:end]:
        last = dimensions[-1] if dimensions else None
        if last and last.name in _OF_POINTS and name != "replicate" and last.determines(frame[name]):
            last.coords[name] = last.at_first_rows(frame[name])
        else:
            dimensions.append(dimension_of(frame[name], in_order=False))
    return dimensions, labels[end:]


def _tables_beside(path: Path | None) -> Iterator[Path]:
    """Yields the files that are named like long tables of this one, and begin like them."""
    if path is None:
        return
    for other in sorted(path.parent.iterdir()):
        if other.is_file() and other.suffix == path.suffix and other.stem.startswith(f"{path.stem}_"):
            with other.open("rb") as file:
                if file.read(3) in (b"run", b"PAR"):
                    yield other


def _read_long_table(
    table: pd.DataFrame, path: Path, runs_path: Path, runs: pd.DataFrame, swept: list[Dimension]
) -> tuple[dict[str, xr.Variable], dict[str, xr.Variable]] | None:
    """Returns a long table's outputs and the coordinates that they add, or None if it belongs to another export."""
    labels = {name for dim in swept for name in dim.coords}
    shared = [name for name in table.columns if name in labels or name == runs.columns[0]]
    if "status" in table or runs.columns[0] not in shared or not {dim.name for dim in swept} <= set(shared):
        return None
    further = [name for name in table.columns if name not in shared]
    layout = _output_dimensions(table, further, runs_path.stem, path.stem)
    if layout is None:
        return None
    dimensions, outputs = layout

    rows = pd.Index(runs[shared[0]]).get_indexer(pd.Index(table[shared[0]]))
    table = table[rows >= 0]  # the user may have taken runs out of the table of runs
    dimensions = [Dimension(dim.name, dim.positions[rows >= 0], dim.coords) for dim in dimensions]
    rows = rows[rows >= 0]
    for name in shared:
        if not _are_equal(table[name], runs[name].iloc[rows]):
            raise InputError(f"{path.name} and {runs_path.name} differ in {name}: export both again, or move one away")
    dimensions = [Dimension(dim.name, dim.positions[rows], dim.coords) for dim in swept] + dimensions
    if has_repeated_places(dimensions, len(table)):
        raise InputError(f"{path.name} has some rows twice: export it again")
    variables = {name: output_variable(table[name], dimensions) for name in outputs}
    return variables, coordinates(dimensions[len(swept) :])


def _are_equal(first: pd.Series, second: pd.Series) -> bool:
    arrays = values_of(first), values_of(second)
    if all(array.dtype.kind in "biuf" for array in arrays):
        return np.array_equal(*arrays, equal_nan=True)
    # A column of words and numbers may have only its numbers in one of the tables.
    return arrays[0].dtype.kind != arrays[1].dtype.kind or np.array_equal(*arrays)


def _output_dimensions(
    table: pd.DataFrame, names: list[str], stem: str, long_stem: str
) -> tuple[list[Dimension], list[str]] | None:
    """Splits columns into dimensions and outputs, in the way that gives the file its name. None if no way does."""
    dimensions: list[Dimension] = []
    for position, name in enumerate(names[:-1]):
        if dimensions and dimensions[-1].determines(table[name]):
            dimensions[-1].coords[name] = dimensions[-1].at_first_rows(table[name])
        else:
            dimensions.append(_output_dimension(table[name]))
        outputs = names[position + 1 :]
        stem_if_so = long_table_stem(stem, [dim.name for dim in dimensions], outputs)
        if stem_if_so.rstrip("_") == long_stem.rstrip("_") and not _is_label(
            table[outputs[0]], dimensions[-1], outputs
        ):
            return dimensions, outputs
    return None


def _is_label(column: pd.Series, dimension: Dimension, outputs: Sequence[str]) -> bool:
    """Tells whether the first of several supposed outputs only names the places along the last dimension."""
    if len(outputs) < 3 or not dimension.determines(column):
        return False
    values = dimension.at_first_rows(column)
    return values.dtype.kind == "U" or np.array_equal(values, dimension.coords[dimension.name])


def _output_dimension(column: pd.Series) -> Dimension:
    """Returns a dimension in the order of the rows, but sorted if gaps in early runs may have upset that order."""
    as_they_come = dimension_of(column, in_order=False)
    values = values_of(column)
    if values.dtype.kind == "U":
        return as_they_come
    rises = np.count_nonzero(values[1:] > values[:-1])
    falls = np.count_nonzero(values[1:] < values[:-1])
    is_complete_at_first = (np.diff(np.bincount(as_they_come.positions)) == 0).all()
    return dimension_of(column, in_order=True) if rises >= falls and not is_complete_at_first else as_they_come
