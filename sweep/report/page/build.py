"""report.html: one file that needs nothing else, with its figures also saved beside it."""

import base64
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any

import jinja2
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.regrid import on_common_grid
from sweep.analysis.runs import OK, count_runs
from sweep.analysis.sensitivity.layout import method_of
from sweep.analysis.summary import run_warnings
from sweep.analysis.tables import along_keys
from sweep.design.labels import DESIGN
from sweep.errors import InputError, SweepWarning
from sweep.report import tables
from sweep.report.explorer.embedding import explorer_of
from sweep.report.figures.pictures import FigureFolder, as_png, as_vector
from sweep.report.figures.selection import FAILURES, sketches
from sweep.report.findings import Finding
from sweep.report.lead import LEAD, is_lead
from sweep.report.page import inventory
from sweep.report.page.cautions import cautions
from sweep.report.page.supporting import supporting_outputs
from sweep.report.wording import shorten
from sweep.store.files import atomic
from sweep.store.netcdf.answers import read_answer

# Drawing takes most of the report's time, and a page of more would not be read.
MOST_PANELS = 18
MOST_MESSAGES = 20

_SALIB = (
    "Herman and Usher (2017). SALib: an open-source Python library for sensitivity analysis. Journal of Open "
    "Source Software 2(9), 97."
)
_MARINO = (
    "Marino, Hogue, Ray and Kirschner (2008). A methodology for performing global uncertainty and sensitivity "
    "analysis in systems biology. Journal of Theoretical Biology 254, 178–196."
)
# The papers that the page cites for each method of sensitivity analysis.
METHODS = {
    "morris": [
        "Morris (1991). Factorial sampling plans for preliminary computational experiments. Technometrics 33, 161–174.",
        "Campolongo, Cariboni and Saltelli (2007). An effective screening design for sensitivity analysis of large "
        "models. Environmental Modelling & Software 22, 1509–1518.",
        _SALIB,
    ],
    "sobol": [
        "Saltelli, Annoni, Azzini, Campolongo, Ratto and Tarantola (2010). Variance based sensitivity analysis of "
        "model output. Design and estimator for the total sensitivity index. Computer Physics Communications 181, "
        "259–270."
    ],
    "fast": [
        "Saltelli, Tarantola and Chan (1999). A quantitative model-independent method for global sensitivity analysis "
        "of model output. Technometrics 41, 39–56.",
        _MARINO,
        _SALIB,
    ],
    "lhs": [_MARINO],
}


@dataclass(frozen=True)
class Picture:
    """A figure as the page embeds it: the names of its files, its PNG in base64, and its width in pixels."""

    files: str
    data: str
    width: int
    description: str
    caption: str


@dataclass
class Page:
    """Collects the parts of the page. A part that fails leaves a note in its place."""

    folder: FigureFolder
    formats: Sequence[str]
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def part(self, what: str, subject: str = "") -> Iterator[None]:
        """Runs a block that makes one part. Its error or warnings become notes, and the report goes on."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            except InputError as error:
                self.notes.append(f"{subject or what}: {error}")
            except Exception as error:
                self.notes.append(f"{what} could not be made ({type(error).__name__}: {shorten(str(error), 300)})")
        self.notes += [str(warning.message) for warning in caught if warning.category is SweepWarning]

    def picture(self, name: str, figure: Figure, caption: str = "") -> Picture:
        """Saves a figure in every format, and returns it ready to embed."""
        image, stem = as_png(figure), self.folder.new_stem(name)
        for kind in ("png", *self.formats):
            with self.part(f"The file figures/{stem}.{kind}"):
                self.folder.write(f"{stem}.{kind}", image if kind == "png" else as_vector(figure, kind))
        files = ", .".join([f"{stem}.png", *self.formats])
        return Picture(files, base64.b64encode(image).decode(), round(figure.get_figwidth() * 96), name, caption)


@cache
def template() -> jinja2.Template:
    """Returns the page's template, which is compiled once."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"count": "{:,}".format, "shorten": lambda text, most: shorten(str(text), most)}
    return templates.get_template("page/page.html")


def write_report(
    ds: xr.Dataset,
    folder: Path,
    findings: Mapping[str, Finding | Exception] = MappingProxyType({}),
    formats: Sequence[str] = (),
) -> Path:
    """Writes report.html in the folder, and returns its path. Each figure is saved as a PNG and in `formats`."""
    page = Page(FigureFolder(folder / "figures"), formats)
    page.folder.remove_old()
    content = _provenance(page, ds)
    warned: dict[str, int] = {}
    with page.part("The list of warnings"):
        warned = run_warnings(ds)
    if content.get("replicates_until"):
        with page.part("The count of replicates"):
            page.notes += _notes_on_replicate_limit(ds["status"])
    _add_findings(page, content, findings)

    has_results = content["runs"]["ok"] > 0
    content["tables"] = []
    if has_results:
        aligned, notes_on_grid = _aligned(page, ds)
        _add_results(page, content, ds, aligned)
    _add_inventory(page, content, ds)
    page.folder.record()
    if has_results:
        with page.part("The explorer"):
            bytes_used = len(_render(page, content, warned))
            content["explorer"] = explorer_of(aligned, bytes_used, notes_on_grid, _front(ds, folder))

    # The scripts come last, so that the finding can be read while they load.
    body, *end = _render(page, content, warned).rpartition(b"</body>")
    explorer = content.get("explorer")
    scripts = explorer.elements if explorer else []
    atomic.write(folder / "report.html", [body, *scripts, *end])
    return folder / "report.html"


def _front(ds: xr.Dataset, folder: Path) -> xr.Dataset | None:
    """Returns the front that these runs found, if they were those of an optimisation with several objectives."""
    if "question" not in ds.attrs:
        return None
    optimum = read_answer(folder).get("optimum")
    return optimum if optimum is not None and "solution" in optimum.dims else None


def _provenance(page: Page, ds: xr.Dataset) -> dict[str, Any]:
    """Returns the template's first variables: what ran, how the runs ended, and with which versions and files."""
    content: dict[str, Any] = {"attrs": ds.attrs, "sizes": ds["status"].sizes, "method": method_of(ds)}
    content["runs"] = dict(zip(("ok", "failed", "excluded", "pending"), count_runs(ds["status"]), strict=True))
    about_versions = ("versions", "earlier_versions", "code_versions")
    for name in ("errors", "warnings", *about_versions, "input_files", "replicates_until"):
        with page.part(f"The list of {name}"):
            content[name] = json.loads(ds.attrs.get(name, "null"))
    return content


def _notes_on_replicate_limit(status: xr.DataArray) -> list[str]:
    points = count_runs(status.isel(replicate=-1))[OK]
    if not points:
        return []
    limit = f"{points:,} of the points used all {status.sizes['replicate']:,} replicates"
    return [f"{limit}, and may be less precise than asked: raise max in replicates"]


def _add_findings(page: Page, content: dict[str, Any], findings: Mapping[str, Finding | Exception]) -> None:
    leads = {heading: item for heading, item in findings.items() if is_lead(heading, item)}
    others = {heading: item for heading, item in findings.items() if heading not in leads}
    content["leads"] = [(heading.removeprefix(LEAD).removeprefix(", "), text) for heading, text in leads.items()]
    content["findings"] = list(_findings(page, others))


def _aligned(page: Page, ds: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Returns the runs on a common grid, and the notes on what that changed."""
    earlier_notes = len(page.notes)
    with page.part("The common grid of the runs"):
        ds = along_keys(on_common_grid(ds))
    return ds, [f"{note[0].upper()}{note[1:]}." for note in page.notes[earlier_notes:]]


def _add_results(page: Page, content: dict[str, Any], ds: xr.Dataset, aligned: xr.Dataset) -> None:
    with page.part("The table of indices"):
        content["tables"] += tables.index_tables(ds)
    with page.part("The table of means"):
        content["tables"] += tables.summary_tables(aligned)
    if "question" in ds.attrs:  # the figures are among the findings, from `answers.sections`
        return
    findings_have_figures = bool(page.folder.stems)
    with page.part("The figures"):
        content["pictures"], content["undrawn"] = _pictures(page, aligned, 0 if findings_have_figures else MOST_PANELS)


def _add_inventory(page: Page, content: dict[str, Any], ds: xr.Dataset) -> None:
    with page.part("The table of parameters"):
        content["varied"], content["fixed"] = inventory.parameter_tables(ds)
        content["cases"] = inventory.case_table(ds)
        content["design"] = ds["sample"].attrs.get(DESIGN) if content["method"] else None
    with page.part("The table of outputs"):
        content["outputs"] = inventory.output_table(ds)


def _render(page: Page, content: dict[str, Any], warned: Mapping[str, int]) -> bytes:
    html = template().render(
        content,
        cautions=cautions(content.get("warnings") or [], warned, page.notes),
        citations=METHODS.get(content["method"], []),
        most=MOST_MESSAGES,
    )
    return html.encode(errors="backslashreplace")


def _findings(page: Page, findings: Mapping[str, Finding | Exception]) -> Iterator[tuple[str, str, Any]]:
    """Yields each finding's heading, kind and content. An exception becomes a note at the top of the page."""
    for heading, item in findings.items():
        made: tuple[str, Any] | None = None
        with page.part(heading):
            if isinstance(item, Exception):
                page.notes.append(f"{heading}: {item}")
            elif isinstance(item, Figure):
                made = "picture", page.picture(heading, item)
            elif isinstance(item, pd.DataFrame):
                made = "table", tables.table_of(item)
            else:
                made = "text", item
        if made:
            yield heading, *made


def _pictures(page: Page, ds: xr.Dataset, panels: int) -> tuple[list[Picture], list[str]]:
    """Draws figures until about so many panels are used. Returns them, and the names of those left undrawn."""
    pictures, undrawn = [], []
    supporting: set[str] = set()
    if panels:
        with page.part("The choice of figures"):
            supporting = supporting_outputs(ds)
    for sketch in sketches(ds):
        has_room = panels > 0 or sketch.name == FAILURES
        if not has_room or sketch.name.removesuffix(" sensitivity") in supporting:
            undrawn.append(sketch.name)
            continue
        with page.part(f"The figure of {sketch.name}", sketch.output):
            if drawn := sketch.draw():
                pictures.append(page.picture(sketch.name, *drawn))
                panels -= len(drawn[0].axes)
    return pictures, undrawn
