"""Axes and parameters as the scripts need them: `names` are for reading, and `cells` are exact, for the CSV."""

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.design.labels import LABELS, ROUND
from sweep.formats.tables.export import defused_cell
from sweep.introspection.values import dates
from sweep.report.explorer.packing import pack
from sweep.report.panels import spans_decades
from sweep.report.view import has_quantiles
from sweep.report.wording import distinct, shorten, with_case_names, with_units

_LONGEST_NAME = 200
_MOST_CATEGORIES = 40


def titles(array: xr.DataArray) -> dict[str, Any]:
    """Returns a variable's name, its label for an axis, and its heading for the CSV."""
    name = str(array.name)
    return {"name": name, "label": shorten(with_units(array), _LONGEST_NAME), "heading": defused_cell(name)}


def _texts(values: np.ndarray) -> dict[str, list[str]]:
    exact = dates.as_text if values.dtype.kind == "M" else str
    return {
        "names": [shorten(name, _LONGEST_NAME) for name in distinct(values)],
        "cells": [defused_cell(exact(value)) for value in values],
    }


def _is_measured(values: np.ndarray) -> bool:
    """Returns whether each value has an exact place on a scale of doubles."""
    if values.dtype.kind in "iu":
        return bool(np.abs(values.astype(float)).max() < 2**53)
    return values.dtype.kind in "fM" and bool(np.isfinite(values).all())


def _along(ds: xr.Dataset, dim: Hashable) -> list[xr.DataArray]:
    hidden = {dim, *LABELS} - {ROUND}
    return [ds[name] for name, coord in ds.coords.items() if coord.dims == (dim,) and name not in hidden]


def varying_parameters(ds: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """Returns the names of the parameters that take more than one value along a dimension."""
    return [parameter.name for parameter in _along(ds, dim) if (parameter.values != parameter.values[0]).any()]


def describe_axis(ds: xr.Dataset, dim: Hashable, count: int) -> tuple[np.ndarray, dict[str, Any]]:
    """Returns the positions of `count` values spread evenly along a dimension, in order, and their description."""
    axis = ds[dim]
    is_scale = dim not in ("case", "factor") and _is_measured(axis.values)
    order = np.argsort(axis.values, kind="stable") if is_scale else np.arange(axis.size)
    ranks = np.linspace(0, axis.size - 1, count).round().astype(int)
    positions = order[ranks]
    values = axis.values[positions]
    is_output_dim = dim not in ds["status"].dims
    described = titles(axis) | _texts(values)
    described |= {"ranks": ranks.tolist(), "ofOutput": is_output_dim, "type": "category", "start": 0}
    described["columns"] = [titles(parameter) | _texts(parameter.values[positions]) for parameter in _along(ds, dim)]
    if dim == "case":
        described["names"] = _texts(with_case_names(axis)[dim].values[ranks])["names"]
    elif is_scale:
        # The end of a time series, and the middle of a parameter's range.
        described["start"] = count - 1 if is_output_dim else count // 2
        if values.dtype.kind == "M":
            described |= {"type": "date", "places": described["cells"]}
        else:
            described |= {"type": "number", "places": values.tolist(), "log": spans_decades(values, 30)}
        if has_quantiles(axis):
            described |= {"start": int(np.argmin(np.abs(values - 0.5))), "quantiles": True}
    return positions, described


def pack_points(ds: xr.Dataset, dim: Hashable, rows: np.ndarray, unplotted: Collection[str] = ()) -> str:
    """Packs the name and the parameters of these points. Text is numbered, in the order of its `names`.

    The `unplotted` get no panel, and are only in a point's values and the CSV.
    """
    varying = [name for name in varying_parameters(ds, dim) if name not in unplotted]
    columns, arrays = [], {}
    for number, coord in enumerate([ds[dim], *_along(ds, dim)]):
        values = coord.values[rows]
        column = titles(coord) | {"varies": coord.name in varying}
        is_long = values.dtype.kind == "f" and len(np.unique(values)) > _MOST_CATEGORIES
        if is_long or (values.dtype.kind != "M" and _is_measured(values)):
            column["log"] = spans_decades(values, 30)
        else:
            values, levels = pd.factorize(values, sort=values.dtype.kind in "biufM", use_na_sentinel=False)
            column |= _texts(np.asarray(levels))
        columns.append(column)
        arrays[str(number)] = values
    return pack({"columns": columns}, arrays)
