"""`sweep report`."""

from collections.abc import Sequence
from pathlib import Path

from sweep.cli.stored_results import open_outputs
from sweep.errors import SweepError


def rewrite_report(path: Path, method: str = "", figures: Sequence[str] = ()) -> None:
    """Writes the report of stored results, and also saves each figure in the formats named in `figures`."""
    from sweep.report.figures.pictures import read_formats
    from sweep.report.page.build import write_report
    from sweep.study.findings import findings_of

    formats = read_formats(figures)
    dataset = open_outputs(path, [])
    folder = path if path.is_dir() else path.parent
    if method:
        dataset.attrs["sensitivity"] = method
    try:
        print(f"Report: {write_report(dataset, folder, findings_of(dataset, folder), formats)}")
    except OSError as error:
        raise SweepError(f"cannot write the report: {error}") from None
