"""What a question's answer adds to the closing table and the report."""

from collections.abc import Mapping

import xarray as xr

from sweep.analysis.questions import warnings_of
from sweep.errors import SweepWarning
from sweep.report.answers.posterior import posterior_findings
from sweep.report.answers.solution import solution_findings
from sweep.report.findings import Finding


def answer_findings(
    answer: Mapping[str, xr.Dataset], runs: xr.Dataset, with_figures: bool
) -> dict[str, Finding | Exception]:
    """Its warnings come as an exception, which the page puts at its top."""
    if not answer:
        return {
            "No answer": SweepWarning("the rounds have not ended, or answer.nc is gone: run the same command again")
        }
    found: dict[str, Finding | Exception] = {}
    if "posterior" in answer:
        found |= posterior_findings(answer, with_figures)
    else:
        found |= solution_findings(answer["solution"], runs, with_figures)
    if notes := warnings_of(answer.get("posterior") or answer["solution"]):
        found["The answer"] = SweepWarning(
            ". ".join(note[0].upper() + note[1:] if number else note for number, note in enumerate(notes))
        )
    return found
