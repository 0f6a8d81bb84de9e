"""Reads a posterior as the uncertain parameters of an optimisation."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.optimisation.uncertain import FromPosterior
from sweep.design.factors import Factor
from sweep.errors import InputError
from sweep.introspection.values import column
from sweep.study.posterior_draws import parameter_table, vectors_in


def is_posterior(uncertain: Any) -> bool:
    """Tells a posterior, its folder or a table of draws from ranges that are written like factors."""
    return isinstance(uncertain, xr.Dataset | xr.DataArray | pd.DataFrame | str | os.PathLike)


def read_posterior(posterior: Any, folder: Path) -> pd.DataFrame:
    """Returns a row for each draw. A relative path starts from `folder`."""
    if isinstance(posterior, str | os.PathLike):
        posterior = folder / Path(posterior).expanduser()
    if not isinstance(posterior, pd.DataFrame):
        return parameter_table(posterior)
    if posterior.empty or posterior.isna().any(axis=None):
        raise InputError("the table is empty or has gaps: give a row for each draw, and a column for each parameter")
    return posterior


def spans_of(table: pd.DataFrame) -> list[Factor]:
    """Returns for each column a factor that spans its draws, with which to check them against the model."""
    vector_of = {part: vector for vector in vectors_in(table) for part in vector.parts}
    factors = []
    for key, values in table.items():
        name = str(key)
        if values.dtype.kind in "iuf":
            low, high = float(values.min()), float(values.max())
            is_whole = values.dtype.kind != "f"
            factors.append(
                Factor(name, name, low, high, integer=is_whole, law="a posterior", vector=vector_of.get(name))
            )
        else:
            factors.append(Factor(name, name, choices=column(pd.factorize(values)[1].tolist())))
    return factors


def draws_of(table: pd.DataFrame, spans: list[Factor]) -> FromPosterior:
    """Returns the draws as the model takes them, given the factors of `spans_of` once they are checked."""
    columns = {}
    for factor, (_, values) in zip(spans, table.items(), strict=True):
        if factor.choices is None:
            columns[factor.name] = factor.rounded(np.asarray(values))
        else:
            columns[factor.name] = factor.choices[pd.factorize(values)[0]]
    return FromPosterior(spans, columns)
