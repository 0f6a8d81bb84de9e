"""The report's part on an optimisation: the decision in a sentence, its figures and its table."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from sweep.report import decisions, wording
from sweep.report.answers.optimum_figures import front_figure, profile_figures, progress_figure
from sweep.report.findings import Finding
from sweep.report.lead import LEAD, listed

_MOST_SETTINGS_DRAWN = 3


def optimum_findings(answer: Mapping[str, xr.Dataset], with_figures: bool) -> dict[str, Finding]:
    """Returns the findings of an optimisation by heading, given the groups of its answer."""
    optimum = answer["optimum"]
    findings: dict[str, Finding] = {LEAD: _sentence(optimum)}
    if with_figures:
        findings |= _figures(answer)
    heading = "The front" if "solution" in optimum.dims else "The best decision"
    findings[f"{heading}, with {optimum.attrs['level']:.0%} intervals from fresh runs"] = decisions.optimum_table(
        optimum
    )
    return findings


def _figures(answer: Mapping[str, xr.Dataset]) -> dict[str, Finding]:
    """Returns the figures of a few settings, evenly spread among those that have an answer."""
    optimum = answer["optimum"]
    settings = decisions.answered_settings(optimum)
    drawn = np.unique(np.linspace(0, len(settings) - 1, _MOST_SETTINGS_DRAWN).round().astype(int))
    findings: dict[str, Finding] = {}
    for number in drawn:
        setting = settings[number]
        suffix = f", {decisions.setting_in_words(optimum, setting)}" if setting else ""
        solutions = decisions.solutions_at(optimum, setting)
        profiles = answer["profiles"].isel(setting)
        profiled = int(profiles["profiled_solution"])
        if "solution" in optimum.dims:
            findings[f"The front{suffix}"] = front_figure(solutions, profiled)
        for heading, figure in profile_figures(profiles, solutions).items():
            findings[heading + suffix] = figure
        findings[f"Progress by round{suffix}"] = progress_figure(answer["progress"].isel(setting), solutions)
    if len(drawn) < len(settings):
        findings["Left out of the figures"] = f"{len(drawn)} of the {len(settings):,} settings are drawn."
    return findings


def _sentence(optimum: xr.Dataset) -> str:
    """Describes the first setting that has an answer."""
    setting = decisions.answered_settings(optimum)[0]
    solutions = decisions.solutions_at(optimum, setting)
    if solutions.sizes["solution"] > 1:
        text = _front_in_words(solutions)
    else:
        text = _decision_in_words(solutions.isel(solution=0))
    idle = [name for name in decisions.parameters_of(optimum) if not solutions[f"{name}_matters"]]
    if idle:
        text += f" There, {listed(idle)} hardly {'matters' if len(idle) == 1 else 'matter'}."
    setting_count = optimum["search_runs"].size
    if setting_count > 1:
        text = f"For {decisions.setting_in_words(optimum, setting)}, {text[0].lower()}{text[1:]}"
        text += f" The table has all {setting_count:,} settings."
    return text


def _breaks_a_limit(solution: xr.Dataset) -> bool:
    return any(solution[f"{output}_verdict"].item() == "broken" for output in decisions.limits_of(solution))


def _decision_in_words(best: xr.Dataset) -> str:
    if _breaks_a_limit(best):
        return f"No decision was found that meets the limits. The nearest is {_solution_in_words(best)}"
    return f"The best decision found is {_solution_in_words(best)}"


def _solution_in_words(solution: xr.Dataset) -> str:
    """Gives the parameters' values, the objectives there and the verdict on each limit."""
    values = [f"{name} = {wording.number(solution[name].item())}" for name in decisions.parameters_of(solution)]
    objectives = [_measured(solution, output) for output in decisions.objectives_of(solution)]
    text = f"{listed(values, most=len(values))}, where {listed(objectives)}."
    for output in decisions.limits_of(solution):
        text += f" The limit on {output} is {solution[f'{output}_verdict'].item()}: {_measured(solution, output)}."
    return text


def _measured(solution: xr.Dataset, output: str) -> str:
    value, low, high = (solution[output + end].item() for end in ("", "_low", "_high"))
    if np.isnan(value):
        return f"the fresh runs gave no value of {output}"
    if low == high and solution[output].attrs["statistic"] == "mean":
        return f"{output} is {wording.number(value)}"
    interval = f"{solution.attrs['level']:.0%} interval {wording.number(low)} to {wording.number(high)}"
    return f"{decisions.subject(solution, output)} is {wording.number(value)} ({interval})"


def _front_in_words(front: xr.Dataset) -> str:
    """Gives the front's extent, and its best decision for the first objective among those that break no limit."""
    count = front.sizes["solution"]
    objectives = decisions.objectives_of(front)
    spans = []
    for output in objectives:
        ends = wording.span(front[f"{output}_predicted"].values, lambda value: wording.number(value, 3))
        spans.append(f"{decisions.subject(front, output)} (about {ends})")
    text = f"The front has {count} decisions, which trade {spans[0]} against {listed(spans[1:])}."
    for position in range(count):
        solution = front.isel(solution=position)
        if not _breaks_a_limit(solution):
            among = " that breaks no limit" if position else ""
            return f"{text} The best for {next(iter(objectives))}{among} is {_solution_in_words(solution)}"
    return f"{text} Every one of them breaks a limit."
