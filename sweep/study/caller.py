"""Gives a warning at the user's own line, however deep in the package it arises."""

import inspect
import warnings

from sweep.errors import SweepWarning


def warn_caller(message: str) -> None:
    """Warns from the first frame that is outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sweep":
        frame = frame.f_back
        level += 1
    warnings.warn(message, SweepWarning, stacklevel=level)
