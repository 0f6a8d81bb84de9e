"""`sweep status`."""

import shlex
import textwrap
from pathlib import Path
from typing import Any

from sweep.store.files.folder import Folder
from sweep.store.files.manifest import PART
from sweep.store.netcdf.imported import imported_table
from sweep.store.netcdf.results import inspect_folder, open_results
from sweep.store.runs import code_versions
from sweep.store.runs.cautions import cautions
from sweep.study import activity
from sweep.study.execution.counts import RunCounts


def show_status(path: Path) -> None:
    """Prints the counts of a folder's runs, what a running sweep is doing, and its warnings and errors."""
    if table := imported_table(path):
        from sweep.analysis.runs import count_runs  # which loads xarray

        ok, failed, _, pending = count_runs(open_results(path)["status"])
        print(f"Imported from {table}: {ok:,} done, {failed:,} failed, {pending:,} pending")
        return
    manifest, ledger, now = inspect_folder(Folder(path))
    tally = RunCounts.of(ledger, now.status)
    print(f"{manifest.attrs['title']}: {ledger.plan.size:,} runs")
    print("{ok:,} done, {failed:,} failed, {pending:,} pending, {excluded:,} excluded".format(**tally.counts))
    for line in activity.read(Folder(path)):
        print(line)
    if PART in manifest.attrs:
        print(f"This is part {manifest.attrs[PART]}: the runs of the other parts count as pending")
    if code_versions.may_have_older_runs(ledger, now.status, manifest):
        print(f"Old runs were kept across changes to {', '.join(manifest.kept_across)}")
    versions = code_versions.in_words(ledger, now.status, manifest)
    if versions:
        print(versions)
    for caution in cautions(ledger, now.status, manifest):
        print(f"\nwarning: {caution}")
    if tally.errors:
        print("\nWith --script, the command under each error prints that run as a plain script, with its seed.")
    show_errors(tally.errors, path, tracebacks=True)


def show_errors(errors: list[dict[str, Any]], path: Path, tracebacks: bool) -> None:
    """Prints each distinct error, with the command that replays the first run that had it."""
    for error in errors:
        print(f"\n{error['count']:,} failed: {error['message']}")
        if tracebacks and error["traceback"]:
            print(textwrap.indent(error["traceback"].rstrip(), "  "))
        print(f"  first: sweep replay {shlex.quote(str(path))} {error['where']}")
        if "folder" in error:
            print(f"  its files: {path / error['folder']}")
