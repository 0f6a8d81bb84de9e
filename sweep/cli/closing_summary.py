"""The ending of `sweep run`: an experiment's findings or a short table, then the report."""

import importlib.util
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
from sweep.cli.printing import print_table, read_or_not
from sweep.errors import InputError, SweepWarning
from sweep.report import tables
from sweep.report.page import inventory
from sweep.store.netcdf.answers import read_answer
from sweep.store.netcdf.results import open_file

_ROWS = 30
_ROWS_OF_A_FINDING = 60
_MOST_WARNINGS = 12


def warm_up(report: bool) -> None:
    # xarray imports dask.array as soon as it makes a variable.
    for module in ("netCDF4", "dask.array"):
        import_module(module)
    if report:
        import_module("sweep.report.page.build").template()


def conclude(results: Path, report: bool) -> None:
    """Nothing that goes wrong here touches the results."""
    dataset = open_file(results)
    findings = findings_of(dataset, results.parent, report)
    with _sparing_the_results("the closing table"):
        if not _show_findings(findings):
            _show_short_tables(dataset)
    with _sparing_the_results("the list of warnings"):
        show_run_warnings(dataset)
    with read_or_not():
        print(f"\nResults: {results}")
    if report:
        with _sparing_the_results("the report"):
            from sweep.report.page.build import write_report

            print(f"Report:  {write_report(dataset, results.parent, findings)}")


def show_run_warnings(dataset: xr.Dataset) -> None:
    """One a line, with the number of runs that gave it unless there is only one run."""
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
def _sparing_the_results(what: str) -> Iterator[None]:
    try:
        with read_or_not():
            yield
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        warnings.warn(f"{what} failed ({cause}); the results are safe", SweepWarning, 1)


def findings_of(dataset: xr.Dataset, folder: Path, with_figures: bool = True) -> dict[str, Any]:
    """The experiment's own analysis, with the answer to a question or an emulator's indices."""
    found: dict[str, Any] = {}
    if "question" in dataset.attrs:
        from sweep.report.answers.sections import answer_findings
        from sweep.report.lead import merged

        answer = {}
        with _leaving_a_note("the answer's table or figures", found):
            found |= answer_findings(answer := read_answer(folder), dataset, with_figures)
        own = _analysis(dataset, answer.get("posterior") or answer["solution"]) if answer else {}
        return merged(own, found, "The calibration" if "posterior" in answer else "The search")
    own = _analysis(dataset, None)
    if dataset.attrs.get("sensitivity") == "emulator" and len(dataset.data_vars) > 1:
        from sweep.report.answers.emulation import emulator_findings
        from sweep.report.lead import has_figure, merged

        with _leaving_a_note("the emulator", found):
            found |= emulator_findings(dataset, with_figures and not has_figure(own))
        return merged(own, found, "From an emulator")
    return own


@contextmanager
def _leaving_a_note(what: str, found: dict[str, Any]) -> Iterator[None]:
    """A part that fails leaves its message, lest the report seem complete."""
    try:
        yield
    except Exception as error:
        warnings.warn(f"{what} failed ({error}); the results are safe", SweepWarning, 1)
        found[f"{what.capitalize()} failed"] = error


def _analysis(dataset: xr.Dataset, answer: xr.Dataset | None) -> dict[str, Any]:
    if not (name := dataset.attrs.get("analysis")) or len(dataset.data_vars) == 1:
        return {}
    from sweep.formats.configuration.experiment import BUNDLED
    from sweep.report.findings import findings

    found: dict[str, Any] = {}
    with _leaving_a_note("the analysis", found):
        found |= findings(dataset, _file_of_module(name) or BUNDLED / name, answer)
    return found


def _file_of_module(name: str) -> Path | None:
    spec = importlib.util.find_spec(name) if "/" not in name and "\\" not in name else None
    # A module under an old name has no file until it is imported.
    file = spec and (spec.origin or import_module(name).__file__)
    return Path(file) if file else None


def _show_findings(findings: dict[str, Any]) -> bool:
    printable = {heading: item for heading, item in findings.items() if isinstance(item, str | pd.DataFrame)}
    for heading, item in printable.items():
        print(f"\n{heading}")
        if isinstance(item, str):
            print("\n".join(textwrap.fill(line, 110) for line in item.splitlines()))
        else:
            print_table(tables.table_of(item), _ROWS_OF_A_FINDING, " in the report")
    return bool(printable)


def _show_short_tables(dataset: xr.Dataset) -> None:
    """Indices or means where they are few, or else the range of each output."""
    method = method_of(dataset)
    found = tables.index_tables(dataset) if method else tables.summary_tables(dataset)
    short = [table for table in found if not table.folded_as]
    if not short and len(dataset.data_vars) > 1:
        short = [inventory.output_table(dataset, described=False)]
    for table in short[:3]:
        print()
        print_table(table, _ROWS, f": sweep {'sensitivity' if method else 'summary'} DIR")
