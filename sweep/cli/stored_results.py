"""What the commands that read a sweep's results share."""

import sys
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.errors import InputError, suggest
from sweep.store.netcdf.results import open_results

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

MOST_ROWS = 60
ALL_ROWS = "--csv FILE writes every row, unrounded."


def open_outputs(path: Path, outputs: list[str]) -> "xr.Dataset":
    """Opens the results, shows their runs' warnings, and keeps only the named numeric outputs, if any are named."""
    from sweep.analysis.runs import numeric_outputs
    from sweep.cli.closing_summary import show_run_warnings

    dataset = open_results(path)
    for name in outputs:
        known = numeric_outputs(dataset)
        if name not in known:
            raise InputError(f"{name} is not a numeric output in {path}: {suggest(name, known)}")
    show_run_warnings(dataset)
    return dataset[[*dict.fromkeys(outputs), "status"]] if outputs else dataset


def by_dimensions(dataset: "xr.Dataset", frame: "pd.DataFrame") -> Iterator[tuple["pd.DataFrame", int]]:
    """Yields the rows of outputs that share their dimensions, and how many to show. Single numbers come first."""
    outputs_by_dims: dict[tuple[Hashable, ...], list[str]] = {}
    for name in frame["output"].unique():
        outputs_by_dims.setdefault(dataset[name].dims, []).append(name)
    for dims in sorted(outputs_by_dims, key=len):
        is_detail = len(outputs_by_dims) > 1 and len(dims) > dataset["status"].ndim
        most_rows = MOST_ROWS // 5 if is_detail else MOST_ROWS
        yield frame[frame["output"].isin(outputs_by_dims[dims])], most_rows


def write_table(parts: Iterable["pd.DataFrame"], csv: Path) -> None:
    """Writes the parts of a table as one CSV file, and says so."""
    from sweep.formats.tables.export import write_csv

    rows = write_csv(parts, csv)
    stream = sys.stdout if csv.is_file() else sys.stderr  # the table itself may have gone to /dev/stdout
    print(f"Wrote {rows:,} rows to {csv}", file=stream)
