"""The ending of `sweep run`: an experiment's findings or a short table, then the report."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from sweep.analysis.sensitivity.layout import method_of
from sweep.analysis.summary import run_warnings
from sweep.cli.printing import ignoring_closed_pipe, print_table
from sweep.errors import InputError, SweepWarning
from sweep.report import tables
from sweep.report.page import inventory
from sweep.store.netcdf.results import open_file
from sweep.study.findings import findings_of

_ROWS = 30
_ROWS_OF_A_FINDING = 60
_MOST_WARNINGS = 12


def warm_up(report: bool) -> None:
    """Imports the libraries that `conclude` needs, so that this is done while the runs go on."""
    # xarray imports dask.array as soon as it makes a variable.
    for module in ("netCDF4", "dask.array"):
        import_module(module)
    if report:
        import_module("sweep.report.page.build").template()


def conclude(results: Path, report: bool) -> None:
    """Prints the closing summary of a results.nc, and writes its report if asked. A failure leaves the results safe."""
    dataset = open_file(results)
    findings = findings_of(dataset, results.parent, report)
    with _warning_on_failure("the closing table"):
        if not _show_findings(findings):
            _show_short_tables(dataset)
    with _warning_on_failure("the list of warnings"):
        show_run_warnings(dataset)
    with ignoring_closed_pipe():
        print(f"\nResults: {results}")
    if report:
        with _warning_on_failure("the report"):
            from sweep.report.page.build import write_report

            print(f"Report:  {write_report(dataset, results.parent, findings)}")


def show_run_warnings(dataset: xr.Dataset) -> None:
    """Shows each warning that the runs gave, with the number of runs that gave it unless there is only one run."""
    counts = run_warnings(dataset)
    is_single_run = "status" not in dataset or dataset["status"].size == 1
    for text, count in list(counts.items())[:_MOST_WARNINGS]:
        if is_single_run:
            message = text
        elif count == 1:
            message = f"in one run: {text}"
        else:
            message = f"{count:,} of the runs: {text}"
        warnings.warn(message, SweepWarning, stacklevel=1)
    if len(counts) > _MOST_WARNINGS:
        message = f"{len(counts) - _MOST_WARNINGS:,} more are in the output warning"
        warnings.warn(message, SweepWarning, stacklevel=1)


@contextmanager
def _warning_on_failure(what: str) -> Iterator[None]:
    """Turns an error into a warning, since the results are already stored."""
    try:
        with ignoring_closed_pipe():
            yield
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        warnings.warn(f"{what} failed ({cause}); the results are safe", SweepWarning, stacklevel=1)


def _show_findings(findings: dict[str, Any]) -> bool:
    """Prints the findings that are text or tables, and returns whether there were any."""
    printable = {heading: item for heading, item in findings.items() if isinstance(item, str | pd.DataFrame)}
    for heading, item in printable.items():
        print(f"\n{heading}")
        if isinstance(item, str):
            print("\n".join(textwrap.fill(line, 110) for line in item.splitlines()))
        else:
            print_table(tables.table_of(item), _ROWS_OF_A_FINDING, " in the report")
    return bool(printable)


def _show_short_tables(dataset: xr.Dataset) -> None:
    """Prints indices or means where they are few, or else the range of each output."""
    if method_of(dataset):
        candidates = list(tables.index_tables(dataset))
        command = "sensitivity"
    else:
        candidates = list(tables.summary_tables(dataset))
        command = "summary"
    short = [table for table in candidates if not table.folded_as]
    if not short and len(dataset.data_vars) > 1:
        short = [inventory.output_table(dataset, described=False)]
    for table in short[:3]:
        print()
        print_table(table, _ROWS, f": sweep {command} DIR")
