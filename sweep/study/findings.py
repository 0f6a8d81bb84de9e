"""Gathers the findings of a results folder, for the closing summary and the report."""

import importlib.util
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from sweep.errors import SweepWarning
from sweep.store.netcdf.answers import read_answer


def findings_of(dataset: xr.Dataset, folder: Path, with_figures: bool = True) -> dict[str, Any]:
    """Returns the experiment's analysis by heading, with the answer to a question or the indices asked for."""
    if "question" in dataset.attrs:
        return _findings_of_question(dataset, folder, with_figures)
    analysis = _analysis(dataset, None)
    if dataset.attrs.get("sensitivity") in ("emulator", "shapley") and len(dataset.data_vars) > 1:
        return _with_emulator(analysis, dataset, with_figures)
    if dataset.attrs.get("sensitivity") in ("delta", "pawn") and len(dataset.data_vars) > 1:
        return _with_distributions(analysis, dataset, with_figures)
    return analysis


def _findings_of_question(dataset: xr.Dataset, folder: Path, with_figures: bool) -> dict[str, Any]:
    from sweep.analysis.questions import main_group
    from sweep.report.answers.sections import answer_findings
    from sweep.report.lead import merged

    sections: dict[str, Any] = {}
    answer = {}
    with _noting_failure("the answer's table or figures", sections):
        answer = read_answer(folder)
        sections |= answer_findings(answer, dataset, with_figures)
    analysis = {}
    if answer:
        analysis = _analysis(dataset, main_group(answer))
    return merged(analysis, sections, "The calibration" if "posterior" in answer else "The search")


def _with_emulator(analysis: dict[str, Any], dataset: xr.Dataset, with_figures: bool) -> dict[str, Any]:
    from sweep.report.answers.emulation import emulator_findings
    from sweep.report.lead import has_figure, merged

    sections: dict[str, Any] = {}
    with _noting_failure("the emulator", sections):
        sections |= emulator_findings(dataset, with_figures and not has_figure(analysis))
    return merged(analysis, sections, "From an emulator")


def _with_distributions(analysis: dict[str, Any], dataset: xr.Dataset, with_figures: bool) -> dict[str, Any]:
    from sweep.report.answers.distributions import distribution_findings
    from sweep.report.lead import merged

    method = dataset.attrs["sensitivity"]
    sections: dict[str, Any] = {}
    with _noting_failure(f"the {method} measure", sections):
        sections |= distribution_findings(dataset, method, with_figures)
    return merged(analysis, sections, "The whole distribution")


def _analysis(dataset: xr.Dataset, answer: xr.Dataset | None) -> dict[str, Any]:
    """Runs the analysis that the results name, if they name one and have any output besides `status`."""
    name = dataset.attrs.get("analysis")
    if not name or len(dataset.data_vars) == 1:
        return {}
    from sweep.formats.configuration.experiment import BUNDLED
    from sweep.report.findings import findings

    sections: dict[str, Any] = {}
    with _noting_failure("the analysis", sections):
        sections |= findings(dataset, _file_of_module(name) or BUNDLED / name, answer)
    return sections


def _file_of_module(name: str) -> Path | None:
    """Returns the file of the module of this name, or None if the name is a path or no module's."""
    if "/" in name or "\\" in name:
        return None
    spec = importlib.util.find_spec(name)
    if spec is None:
        return None
    # A module under an old name has no file until it is imported.
    file = spec.origin or importlib.import_module(name).__file__
    return Path(file) if file else None


@contextmanager
def _noting_failure(what: str, sections: dict[str, Any]) -> Iterator[None]:
    """Turns an error into a warning and a section, so that the report does not seem complete."""
    try:
        yield
    except Exception as error:
        warnings.warn(f"{what} failed ({error}); the results are safe", SweepWarning, stacklevel=1)
        sections[f"{what.capitalize()} failed"] = error
