"""Reads an optimisation's answer, for its sentence, its figures and the explorer."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.thresholds.response import in_words
from sweep.report import wording

Setting = dict[str, int]  # a position along each dimension of `across`


def parameters_of(optimum: xr.Dataset) -> list[str]:
    """Returns the names of the parameters that were chosen."""
    return list(json.loads(optimum.attrs["parameters"]))


def objectives_of(optimum: xr.Dataset) -> dict[str, str]:
    """Returns for each objective whether "more" or "less" of it is better."""
    maximised = dict.fromkeys(json.loads(optimum.attrs["maximize"]), "more")
    minimised = dict.fromkeys(json.loads(optimum.attrs["minimize"]), "less")
    return maximised | minimised


def limits_of(optimum: xr.Dataset) -> dict[str, dict[str, float]]:
    """Returns the "min", the "max" or both of each limited output."""
    return dict(json.loads(optimum.attrs["limits"]))


def outputs_of(optimum: xr.Dataset) -> list[str]:
    """Returns the objectives, and then the other outputs that have limits."""
    return list(objectives_of(optimum) | limits_of(optimum))


def subject(optimum: xr.Dataset, output: str) -> str:
    """Names an output's statistic, as in "the mean of catch"."""
    return in_words(optimum[output].attrs["statistic"], output)


def answered_settings(optimum: xr.Dataset) -> list[Setting]:
    """Returns the settings that have an answer. Without `across` there is one, which is empty."""
    has_answer = optimum["search_runs"].notnull()
    dims = [str(dim) for dim in has_answer.dims]
    return [dict(zip(dims, place, strict=True)) for place in np.ndindex(has_answer.shape) if has_answer.values[place]]


def setting_in_words(optimum: xr.Dataset, setting: Setting) -> str:
    """Returns a setting as text, such as `r = 0.2, K = 50`."""
    return ", ".join(wording.setting(optimum, dim, position) for dim, position in setting.items())


def solutions_at(optimum: xr.Dataset, setting: Setting) -> xr.Dataset:
    """Returns one setting's decisions along `solution`, without blanks. A single objective has one."""
    solutions = optimum.isel(setting)
    if "solution" not in solutions.dims:
        return solutions.expand_dims("solution")
    return solutions.isel(solution=solutions["fresh_runs"].notnull().values)


def optimum_table(optimum: xr.Dataset) -> pd.DataFrame:
    """Returns a row for each setting and solution: the decision, its outputs and the verdicts."""
    columns = parameters_of(optimum)
    for output in outputs_of(optimum):
        columns += [output, f"{output}_low", f"{output}_high"]
        if output in limits_of(optimum):
            columns += [f"{output}_verdict", f"{output}_runs_needed"]
    dims = list(optimum["fresh_runs"].dims)
    if not dims:
        return pd.DataFrame([{name: optimum[name].item() for name in columns}])
    table = optimum.to_dataframe(dims).reset_index()
    return table.loc[table["fresh_runs"].notna(), [*dims, *columns]].reset_index(drop=True)
