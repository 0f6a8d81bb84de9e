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
    from sweep.analysis.runs import numeric_outputs
    from sweep.cli.closing_summary import show_run_warnings

    dataset = open_results(path)
    for name in outputs:
        if name not in (known := numeric_outputs(dataset)):
            raise InputError(f"{name} is not a numeric output in {path}: {suggest(name, known)}")
    show_run_warnings(dataset)
    return dataset[[*dict.fromkeys(outputs), "status"]] if outputs else dataset


def by_dimensions(dataset: "xr.Dataset", frame: "pd.DataFrame") -> Iterator[tuple["pd.DataFrame", int]]:
    """The rows of outputs that share their dimensions, and how many to show. Single numbers come first."""
    alike: dict[tuple[Hashable, ...], list[str]] = {}
    for name in frame["output"].unique():
        alike.setdefault(dataset[name].dims, []).append(name)
    for dims in sorted(alike, key=len):
        is_detail = len(alike) > 1 and len(dims) > dataset["status"].ndim
        yield frame[frame["output"].isin(alike[dims])], MOST_ROWS // 5 if is_detail else MOST_ROWS


def write_table(parts: Iterable["pd.DataFrame"], csv: Path) -> None:
    from sweep.formats.tables.export import write_csv

    print(f"Wrote {write_csv(parts, csv):,} rows to {csv}", file=sys.stdout if csv.is_file() else sys.stderr)
