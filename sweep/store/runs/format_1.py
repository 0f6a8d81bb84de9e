"""Gives runs that were stored in format 1 the form of current ones, so that both can share a variable.

Format 1 stored dates as text, and a table without its labels.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sweep.engine.outcome import Column
from sweep.store.runs.entries import Entry, columns_by_output
from sweep.store.runs.output_shapes import as_like

# The labels that all current runs have along each dimension of an output. None where they differ between runs.
_SharedLabels = dict[str, np.ndarray | None]


class _UnknownLabels(Exception):
    """Nothing tells which labels an old run's table had."""


def brought_up_to_date(old: list[Entry], current: list[Entry]) -> list[Entry]:
    """Returns the old entries in the form of the current ones.

    An entry whose labels cannot be told is left out, so that its runs are made again.
    """
    examples = columns_by_output(current)
    labels = {name: _shared_labels(columns) for name, columns in examples.items()}
    entries = []
    for entry in old:
        with suppress(_UnknownLabels):
            columns = dict(entry.columns)
            for name in columns.keys() & examples.keys():
                columns[name] = _updated(columns[name], examples[name][0], labels[name])
            entries.append(replace(entry, columns=columns))
    return entries


def _shared_labels(columns: list[Column]) -> _SharedLabels:
    shared: _SharedLabels = {}
    for dim, labels in columns[0].coords.items():
        all_agree = all(np.array_equal(column.coords.get(dim, ()), labels) for column in columns)
        shared[dim] = labels if all_agree else None
    return shared


def _updated(column: Column, example: Column, shared_labels: _SharedLabels) -> Column:
    coords = {dim: as_like(labels, example.coords.get(dim, labels)) for dim, labels in column.coords.items()}
    for dim, length in zip(column.dims, column.values.shape[1:], strict=True):
        if dim in coords or dim not in shared_labels:
            continue
        labels = shared_labels[dim]
        if labels is None or len(labels) != length:
            raise _UnknownLabels
        coords[dim] = labels
    return replace(column, values=as_like(column.values, example.values), coords=coords)
