"""A table that another language hands back, as outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.engine.outputs.flatten import Labelled
from sweep.engine.outputs.table_rows import TIME_NAMES, Rows


def outputs_of_table(name: str, columns: Mapping[str, np.ndarray], row_names: Any = None) -> dict[str, Any]:
    """Returns an output for each column. `name` tells this table from others, and is "" if it is the only one.

    A first column of times labels the rows. The store takes that back if the times repeat in any other run.
    """
    columns = dict(columns)
    first = next(iter(columns), "")
    if row_names is not None:
        dim, labels, rows = "index", row_names, Rows("names")
    elif len(columns) > 1 and first.lower() in TIME_NAMES and _identifies_rows(columns[first]):
        dim, labels, rows = first, columns.pop(first), Rows("column")
    else:
        dim, labels, rows = "index", None, Rows()
    if name:
        dim = f"{name}_{dim}"
    coords = {} if labels is None else {dim: labels}
    return {column: Labelled(values, (dim,), coords, rows=rows) for column, values in columns.items()}


def _identifies_rows(values: np.ndarray) -> bool:
    items = values.tolist()
    has_gaps = None in items or (values != values).any()
    return values.ndim == 1 and not has_gaps and len(set(items)) == len(items)
