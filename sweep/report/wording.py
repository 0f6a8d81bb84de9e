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
    """Returns any value as text, with numbers rounded for reading."""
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
    """Returns labels for parameter values, with as many digits as it takes to tell them apart."""
    for digits in (4, 7, 10):
        labels = [number(value, digits) for value in values]
        if len(set(labels)) == len(set(values.tolist())):
            return labels
    return [str(value) for value in values]


def span(values: Iterable[float], as_text: Callable[[Any], str] = "{:,}".format) -> str:
    """Returns "least to greatest", or one value if the two read alike."""
    series = pd.Series(list(values))
    return " to ".join(dict.fromkeys(map(as_text, (series.min(), series.max()))))


def shorten(text: str, most: int) -> str:
    """Returns the text cut to `most` letters in its middle.

    Both ends are kept, since file names and scenarios often differ only at the end.
    """
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def title_of(array: xr.DataArray) -> str:
    """Returns the array's long name, or else its name."""
    return str(array.attrs.get("long_name") or array.name)


def units_of(array: xr.DataArray) -> str:
    """Returns the array's units, or "" if it is dimensionless or they only repeat its name."""
    units = str(array.attrs.get("units", ""))
    return "" if units in ("1", array.name) else units


def with_units(array: xr.DataArray) -> str:
    """Returns the array's name, with any units in brackets."""
    return f"{array.name} ({units})" if (units := units_of(array)) else str(array.name)


def literal(text: str) -> str:
    """Escapes dollar signs, between which matplotlib would draw text as mathematics."""
    return text.replace("$", r"\$")


def names_along(array: xr.DataArray | xr.Dataset, dim: Hashable) -> list[str]:
    """Returns a distinct label for each value along a dimension."""
    return distinct(array[dim].values)


def setting(array: xr.DataArray | xr.Dataset, dim: Hashable, position: int) -> str:
    """Returns one value of a dimension as text, such as `K = 50`. A named case or factor is just its name."""
    values = array[dim].values
    name = names_along(array, dim)[position] if len(values) <= 100 else number(values[position], 6)
    return name if dim in ("case", "factor") and values.dtype.kind in "OUT" else f"{dim} = {name}"


def with_dates_as_numbers(array: xr.DataArray) -> xr.DataArray:
    """Turns each long axis of dates into a scale to draw lines along: in years if it spans a few, or else in days."""
    one_day = np.timedelta64(1, "D")
    for dim in array.dims:
        values = array[dim].values
        if values.dtype.kind != "M" or len(values) <= _MOST_DATES_BY_NAME:
            continue
        scale = (values - values.min()) / one_day
        units = f"days from {number(values.min())}"
        if scale.max() > 3 * 365:
            scale = 1970 + (values - np.datetime64("1970")) / one_day / 365.2425
            units = "year"
        array = array.assign_coords({dim: (dim, scale, {"units": units})})
    return array


def with_case_names(array: xr.DataArray) -> xr.DataArray:
    """Names cases that have only numbers by their parameters, where such names are short and distinct."""
    if "case" not in array.dims or not np.array_equal(array["case"], np.arange(array.sizes["case"])):
        return array
    along = {name: coord.values for name, coord in array.coords.items() if coord.dims == ("case",) and name != "case"}
    along = {name: values for name, values in along.items() if (values != values[0]).any()}
    if not 0 < len(along) <= 3 or array.sizes["case"] > 1000:
        return array
    columns = [[f"{name} = {text}" for text in distinct(values)] for name, values in along.items()]
    names = [", ".join(cells) for cells in zip(*columns, strict=True)]
    if len(set(names)) < len(names) or max(map(len, names)) > 30:
        return array
    return array.assign_coords(case=names)
