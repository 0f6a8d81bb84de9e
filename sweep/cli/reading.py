"""Commands that read a sweep's folder, and the ending of `sweep run`."""

import importlib.util
import math
import shlex
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.cli.printing import print_frame
from sweep.errors import InputError, SweepError, SweepWarning
from sweep.formats.experiment import BUNDLED
from sweep.store.folder import Folder
from sweep.store.results import inspect_folder, open_file, open_results
from sweep.study.execute import Tally

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SHORT_TABLE_ROWS = 20
_LONG_TABLE_ROWS = 60


def show_status(path: Path) -> None:
    manifest, ledger, now = inspect_folder(Folder(path))
    tally = Tally.of(ledger, now.status)
    print(f"{manifest.attrs['title']}: {ledger.plan.size:,} runs")
    print("{ok:,} done, {failed:,} failed, {pending:,} pending, {excluded:,} excluded".format(**tally.counts))
    if manifest.kept_across:
        print(f"Old runs were kept across changes to {', '.join(manifest.kept_across)}")
    show_errors(tally.errors, path, tracebacks=True)


def show_errors(errors: list[dict[str, Any]], path: Path, tracebacks: bool) -> None:
    for error in errors:
        print(f"\n{error['count']:,} failed: {error['message']}")
        if tracebacks and error["traceback"]:
            print(textwrap.indent(error["traceback"].rstrip(), "  "))
        print(f"  first: sweep replay {shlex.quote(str(path))} {error['where']}")


def show_summary(path: Path, csv: Path | None) -> None:
    from sweep.analysis.summary import summary_table

    dataset = open_results(path)
    _show_caveats(dataset)
    _deliver(summary_table(dataset), csv)


def show_sensitivity(path: Path, csv: Path | None) -> None:
    from sweep.analysis.sensitivity import sensitivity_table

    dataset = open_results(path)
    _show_caveats(dataset)
    _deliver(sensitivity_table(dataset), csv)


def _deliver(frame: "pd.DataFrame", csv: Path | None) -> None:
    if csv is None:
        print_frame(frame, _LONG_TABLE_ROWS, ": --csv FILE writes them all")
        return
    from sweep.formats.export import write_csv

    try:
        write_csv(frame, csv)
    except OSError as error:
        raise InputError(f"cannot write {csv}: {error.strerror or error}") from None
    print(f"Wrote {len(frame):,} rows to {csv}")


def _show_caveats(dataset: "xr.Dataset") -> None:
    from sweep.analysis.summary import run_warnings

    for text, count in list(run_warnings(dataset).items())[:5]:
        warnings.warn(f"{count:,} of the runs: {text}", SweepWarning, stacklevel=1)


def rewrite_report(path: Path) -> None:
    from sweep.report.page import write_report

    dataset = open_results(path)
    try:
        print(f"Report: {write_report(dataset, path if path.is_dir() else path.parent, _findings(dataset))}")
    except OSError as error:
        raise SweepError(f"cannot write the report: {error}") from None


def conclude(folder: Folder, report: bool) -> None:
    """Nothing that goes wrong here touches the results."""
    dataset = open_file(folder.results)
    findings = _findings(dataset)
    with _sparing_the_results("the closing table"):
        if not _show_findings(findings):
            _show_short_table(dataset)
        _show_caveats(dataset)
    print(f"\nResults: {folder.results}")
    if report:
        with _sparing_the_results("the report"):
            from sweep.report.page import write_report

            print(f"Report:  {write_report(dataset, folder.path, findings)}")


@contextmanager
def _sparing_the_results(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        warnings.warn(f"{what} failed ({type(error).__name__}: {error}); the results are safe", SweepWarning, 1)


def _findings(dataset: "xr.Dataset") -> dict[str, Any]:
    if (name := dataset.attrs.get("analysis")) and len(dataset.data_vars) > 1:
        with _sparing_the_results(f"the analysis {name}"):
            from sweep.report.findings import findings

            is_module = "/" not in name and "\\" not in name
            spec = importlib.util.find_spec(name) if is_module else None
            return dict(findings(dataset, Path(spec.origin) if spec and spec.origin else BUNDLED / name))
    return {}


def _show_findings(findings: dict[str, Any]) -> bool:
    printable = {heading: item for heading, item in findings.items() if not hasattr(item, "savefig")}
    for heading, item in printable.items():
        print(f"\n{heading}")
        if isinstance(item, str):
            print("\n".join(textwrap.fill(line, 110) for line in item.splitlines()))
        else:
            print_frame(item, _LONG_TABLE_ROWS, " in the report")
    return bool(printable)


def _show_short_table(dataset: "xr.Dataset") -> None:
    """Outputs that are single numbers: by point if there are few points, else over the whole sweep."""
    import pandas as pd

    from sweep.analysis.summary import summarize

    sweep_dims = dataset.status.dims
    names = [name for name, own in dataset.data_vars.items() if own.dims == sweep_dims and own.dtype.kind in "biuf"]
    if not (names := [name for name in names if name != "status"]):
        return
    print()
    points = math.prod(size for dim, size in dataset.status.sizes.items() if dim != "replicate")
    if points > _SHORT_TABLE_ROWS or dataset.chunks:
        rows = {
            name: [float(own) for own in (dataset[name].min(), dataset[name].mean(), dataset[name].max())]
            for name in names
        }
        print("Over all runs")
        print_frame(pd.DataFrame.from_dict(rows, "index", columns=["least", "mean", "most"]), _SHORT_TABLE_ROWS)
        return
    summary = summarize(dataset[[*names, "status"]])
    cells = {}
    for name in names:
        means, errors = (summary[name].sel(statistic=statistic).values.ravel() for statistic in ("mean", "mc_error"))
        cells[name] = [
            "–" if math.isnan(mean) else f"{mean:.5g}" + (f" ± {error:.2g}" if error > 0 else "")
            for mean, error in zip(means, errors, strict=True)
        ]
    if dataset.sizes.get("replicate", 1) > 1:
        print("Mean ± Monte Carlo error")
    dims = [dim for dim in sweep_dims if dim != "replicate"]
    if points == 1:
        print_frame(pd.DataFrame(cells, index=["value"]).T, _LONG_TABLE_ROWS)
    else:
        index = pd.MultiIndex.from_product([dataset[dim].values for dim in dims], names=dims)
        print_frame(pd.DataFrame(cells, index).iloc[:, :6].reset_index(), _SHORT_TABLE_ROWS)
