"""The sentence and table of an optimisation."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.thresholds.response import in_words
from sweep.report import wording
from sweep.report.findings import Finding
from sweep.report.lead import LEAD, listed


def optimum_findings(answer: Mapping[str, xr.Dataset], with_figures: bool) -> dict[str, Finding]:
    """Returns the report's part on an optimisation: the decision in a sentence, and its table."""
    optimum = answer["optimum"]
    heading = "The front" if "solution" in optimum.dims else "The best decision"
    intervals = f"{optimum.attrs['level']:.0%} intervals from fresh runs"
    return {LEAD: _sentence(optimum), f"{heading}, with {intervals}": optimum_table(optimum)}


def optimum_table(optimum: xr.Dataset) -> pd.DataFrame:
    """Returns a row for each setting and solution: the decision, its outputs and the verdicts."""
    columns = _named(optimum, "parameters")
    for output in dict.fromkeys([*_objectives(optimum), *_named(optimum, "limits")]):
        columns += [output, f"{output}_low", f"{output}_high"]
        if output in _named(optimum, "limits"):
            columns += [f"{output}_verdict", f"{output}_runs_needed"]
    dims = list(optimum["fresh_runs"].dims)
    if not dims:
        return pd.DataFrame([{name: optimum[name].item() for name in columns}])
    table = optimum.to_dataframe(dims).reset_index()
    return table.loc[table["fresh_runs"].notna(), [*dims, *columns]].reset_index(drop=True)


def _named(optimum: xr.Dataset, key: str) -> list[str]:
    return list(json.loads(optimum.attrs[key]))


def _objectives(optimum: xr.Dataset) -> list[str]:
    return _named(optimum, "maximize") + _named(optimum, "minimize")


def _subject(optimum: xr.Dataset, output: str) -> str:
    return in_words(optimum[output].attrs["statistic"], output)


def _sentence(optimum: xr.Dataset) -> str:
    """Describes the first setting that has an answer."""
    has_answer = optimum["search_runs"].notnull()
    position = np.unravel_index(has_answer.values.argmax(), has_answer.shape)
    first = dict(zip(has_answer.dims, map(int, position), strict=True))
    best = optimum.isel(first)
    text = _front_in_words(best) if "solution" in best.dims else _decision_in_words(best)
    idle = [name for name in _named(best, "parameters") if not best[f"{name}_matters"]]
    if idle:
        text += f" There, {listed(idle)} hardly {'matters' if len(idle) == 1 else 'matter'}."
    if has_answer.size > 1:
        setting = ", ".join(wording.setting(optimum, dim, index) for dim, index in first.items())
        text = f"For {setting}, {text[0].lower()}{text[1:]} The table has all {has_answer.size:,} settings."
    return text


def _decision_in_words(best: xr.Dataset) -> str:
    values = {name: best[name].item() for name in _named(best, "parameters")}
    decision = listed([f"{name} = {wording.number(value)}" for name, value in values.items()], most=len(values))
    verdicts = {output: best[f"{output}_verdict"].item() for output in _named(best, "limits")}
    if "broken" in verdicts.values():
        text = f"No decision was found that meets the limits. The nearest is {decision}"
    else:
        text = f"The best decision found is {decision}"
    text += f", where {_measured(best, _objectives(best)[0])}."
    for output, verdict in verdicts.items():
        text += f" The limit on {output} is {verdict}: {_measured(best, output)}."
    return text


def _measured(best: xr.Dataset, output: str) -> str:
    value, low, high = (best[output + end].item() for end in ("", "_low", "_high"))
    if np.isnan(value):
        return f"the fresh runs gave no value of {output}"
    if low == high and best[output].attrs["statistic"] == "mean":
        return f"{output} is {wording.number(value)}"
    interval = f"{best.attrs['level']:.0%} interval {wording.number(low)} to {wording.number(high)}"
    return f"{_subject(best, output)} is {wording.number(value)} ({interval})"


def _front_in_words(front: xr.Dataset) -> str:
    front = front.isel(solution=front["fresh_runs"].notnull().values)
    if front.sizes["solution"] == 1:
        return _decision_in_words(front.isel(solution=0))
    spans = []
    for output in _objectives(front):
        predicted = front[f"{output}_predicted"].values
        ends = f"{wording.number(predicted.min(), 3)} to {wording.number(predicted.max(), 3)}"
        spans.append(f"{_subject(front, output)} (about {ends})")
    return f"The front has {front.sizes['solution']} decisions, which trade {spans[0]} against {listed(spans[1:])}."
