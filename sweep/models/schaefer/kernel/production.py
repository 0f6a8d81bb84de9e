"""Pella and Tomlinson's production, r/(m − 1)·Y·(1 − Y^(m − 1)) for the shape m, as Winker et al. (2018) write it."""

import math
from typing import Any

import numpy as np

from sweep.errors import InputError

SCHAEFER, FOX = 2.0, 1.0
_NAMED = {"schaefer": SCHAEFER, "fox": FOX}


def read_shape(shape: float | str, BMSY_K: float | None) -> float:
    """Returns the shape m, whether it was given as a number, by name or as B_MSY/K."""
    if BMSY_K is None:
        return _NAMED[shape] if isinstance(shape, str) else float(shape)
    if shape != SCHAEFER:
        raise InputError("shape and BMSY_K say the same thing in two ways: set only one")
    from scipy.optimize import brentq

    return SCHAEFER if BMSY_K == 0.5 else brentq(lambda m: peak(m) - BMSY_K, 1e-3, 1e3)


def peak(shape: float) -> float:
    """Returns B_MSY/K, the relative biomass at which production peaks. F_MSY is r/shape."""
    return math.exp(-1) if shape == FOX else shape ** (-1 / (shape - 1))


def grown(Y: Any, r: Any, shape: float = SCHAEFER) -> Any:
    """Returns biomass over K a year later, before catch and process error."""
    if shape == SCHAEFER:
        return Y + r * Y * (1 - Y)
    log_Y = np.log(np.where(Y > 0, Y, 1))
    return Y - r * Y * (log_Y if shape == FOX else np.expm1((shape - 1) * log_Y) / (shape - 1))
