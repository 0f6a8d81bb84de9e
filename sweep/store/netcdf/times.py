"""Dates in results.nc, as the CF conventions have them."""

from typing import Any

import numpy as np

# The global attribute that lists them. On any other variable, units such as "days since 2000" are only a label.
LISTED_IN = "time_variables"

_MICROSECONDS = {"days": 86_400_000_000, "seconds": 1_000_000, "microseconds": 1}


def coarsest_unit(times: np.ndarray) -> str:
    """Returns the longest unit of which every time is a whole number."""
    ticks = _ticks(times[~np.isnat(times)])
    return next(unit for unit, length in _MICROSECONDS.items() if not (ticks % length).any())


def attributes(unit: str) -> dict[str, Any]:
    """Returns the attributes that tell readers how to decode times in this unit."""
    return {"units": f"{unit} since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}


def encoded(times: np.ndarray, unit: str) -> np.ndarray:
    """Returns the times as floats that count units since 1970, with NaN for a missing one."""
    return np.where(np.isnat(times), np.nan, _ticks(times) / _MICROSECONDS[unit])


def _ticks(times: np.ndarray) -> np.ndarray:
    return times.astype("datetime64[us]").astype(np.int64)
