"""Names, numbers and labels as the figures and the page show them."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.introspection.values import dates

_MOST_DATES_BY_NAME = 12


def number(value: Any, digits: int = 4) -> str:
    """Any cell as text, with numbers rounded for reading."""
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = value.item()
    if isinstance(value, dates.DATES):
        return dates.as_text(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 9999.5 <= abs(value) < 1e9 or isinstance(value, int):
        return f"{value:,.0f}" if abs(value) >= 9999.5 else str(value)
    return f"{value + 0.0:.{digits if abs(value) < 10**digits else 4}g}"


def distinct(values: np.ndarray) -> list[str]:
    """Labels of parameter values, with as many digits as it takes to tell them apart."""
    for digits in (4, 7, 10):
        labels = [number(value, digits) for value in values]
        if len(set(labels)) == len(set(values.tolist())):
            return labels
    return [str(value) for value in values]


def span(values: Iterable[float], as_text: Callable[[Any], str] = "{:,}".format) -> str:
    """From the least to the greatest, or one value if they read alike."""
    series = pd.Series(list(values))
    return " to ".join(dict.fromkeys(map(as_text, (series.min(), series.max()))))


def shorten(text: str, most: int) -> str:
    """Both ends are kept, since file names and scenarios often differ only at the end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def title_of(array: xr.DataArray) -> str:
    return str(array.attrs.get("long_name") or array.name)


def units_of(array: xr.DataArray) -> str:
    units = str(array.attrs.get("units", ""))
    return "" if units in ("1", array.name) else units


def with_units(array: xr.DataArray) -> str:
    return f"{array.name} ({units})" if (units := units_of(array)) else str(array.name)


def literal(text: str) -> str:
    """Text that matplotlib draws as it is, and not as mathematics between dollar signs."""
    return text.replace("$", r"\$")


def names_along(array: xr.DataArray | xr.Dataset, dim: Hashable) -> list[str]:
    return distinct(array[dim].values)


def setting(array: xr.DataArray | xr.Dataset, dim: Hashable, position: int) -> str:
    """Such as `K = 50`. A case has a name that speaks for itself."""
    values = array[dim].values
    name = names_along(array, dim)[position] if len(values) <= 100 else number(values[position], 6)
    return name if dim in ("case", "factor") and values.dtype.kind in "OUT" else f"{dim} = {name}"


def with_dates_as_numbers(array: xr.DataArray) -> xr.DataArray:
    """Many dates are a scale to draw lines along: in years if they span a few, or else in days."""
    for dim in array.dims:
        if (values := array[dim].values).dtype.kind == "M" and len(values) > _MOST_DATES_BY_NAME:
            days = (values - values.min()) / np.timedelta64(1, "D")
            scale, units = days, f"days from {number(values.min())}"
            if days.max() > 3 * 365:
                scale, units = 1970 + (values - np.datetime64("1970")) / np.timedelta64(1, "D") / 365.2425, "year"
            array = array.assign_coords({dim: (dim, scale, {"units": units})})
    return array


def with_case_names(array: xr.DataArray) -> xr.DataArray:
    """Cases that have only numbers are named by their parameters, where that is short."""
    if "case" not in array.dims or not np.array_equal(array["case"], np.arange(array.sizes["case"])):
        return array
    along = {name: coord.values for name, coord in array.coords.items() if coord.dims == ("case",) and name != "case"}
    along = {name: values for name, values in along.items() if (values != values[0]).any()}
    if not 0 < len(along) <= 3 or array.sizes["case"] > 1000:
        return array
    names = [
        ", ".join(cells)
        for cells in zip(
            *([f"{name} = {text}" for text in distinct(values)] for name, values in along.items()), strict=True
        )
    ]
    return array.assign_coords(case=names) if len(set(names)) == len(names) and max(map(len, names)) <= 30 else array
