"""Dates and spans of time as parameter values: those of datetime, numpy and pandas alike."""

import datetime
from typing import Any

import numpy as np

DATES = (datetime.date, np.datetime64)


def is_not_a_time(value: Any) -> bool:
    """Tells whether a date is numpy's or pandas' NaT, which like NaN does not equal itself."""
    return bool(value != value)


def as_numpy(value: Any) -> np.datetime64:
    """Returns the date in microseconds, and in UTC if it has a time zone."""
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64("NaT", "us") if is_not_a_time(value) else np.datetime64(value, "us")


def as_text(value: Any) -> str:
    """Returns ISO 8601 text, with a midnight left out, so that one day is the same value whatever its type."""
    if getattr(value, "tzinfo", None) is not None:
        return str(value.isoformat())
    return str(as_numpy(value)).removesuffix(".000000").removesuffix("T00:00:00")


def of_kind(kind: type, value: Any) -> Any:
    """Returns a date, or its ISO text, as this kind of date; None if it is not one, or would lose its time of day."""
    if type(value) is kind:
        return value
    if not isinstance(value, (str, *DATES)):
        return None
    try:
        moment = datetime.datetime.fromisoformat(value if isinstance(value, str) else as_text(value))
    except ValueError:
        return None
    if kind is datetime.date:
        return moment.date() if moment.time() == datetime.time() else None
    if kind is np.datetime64:
        return np.datetime64(str(as_text(moment.replace(tzinfo=None))))
    return moment if kind is datetime.datetime else kind(moment)


def to_record(value: Any) -> list[str]:
    """Returns the name of the date's type and its ISO text, for the store."""
    return [type(value).__name__, str(value) if isinstance(value, np.datetime64) else value.isoformat()]


def from_record(kind: str, text: str) -> Any:
    """Returns the date that `to_record` stored."""
    if kind == "datetime64":
        return np.datetime64(text)
    if kind == "Timestamp":
        import pandas as pd

        return pd.Timestamp(text)
    if "T" in text:
        return datetime.datetime.fromisoformat(text)
    return datetime.date.fromisoformat(text)
