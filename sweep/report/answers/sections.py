"""What a question's answer adds to the closing table and the report."""

from collections.abc import Mapping

import xarray as xr

from sweep.analysis.questions import main_group, warnings_of
from sweep.errors import SweepWarning
from sweep.report.answers.optimum import optimum_findings
from sweep.report.answers.posterior import posterior_findings
from sweep.report.answers.solution import solution_findings
from sweep.report.findings import Finding


def answer_findings(
    answer: Mapping[str, xr.Dataset], runs: xr.Dataset, with_figures: bool
) -> dict[str, Finding | Exception]:
    """Returns the findings of a calibration, an optimisation or a search.

    The answer's warnings are returned as a `SweepWarning` among the findings, which the page puts at its top.
    """
    if not answer:
        return {
            "No answer": SweepWarning("the rounds have not ended, or answer.nc is gone: run the same command again")
        }
    findings: dict[str, Finding | Exception] = {}
    if "posterior" in answer:
        findings |= posterior_findings(answer, with_figures)
    elif "optimum" in answer:
        findings |= optimum_findings(answer, with_figures)
    else:
        findings |= solution_findings(answer["solution"], runs, with_figures)
    if notes := warnings_of(main_group(answer)):
        first, *others = notes
        sentences = [first, *(note[0].upper() + note[1:] for note in others)]
        findings["The answer"] = SweepWarning(". ".join(sentences))
    return findings
