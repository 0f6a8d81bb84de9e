"""Compiled code has generators of its own, behind `np.random` and `random`, which only compiled code can reach."""

import random
from typing import Any

import numba
import numpy as np


def _compiled(function: Any) -> Any:
    """Compiles without `sweep.jit`, which may be the very module that is importing numba."""
    try:
        return numba.njit(cache=True)(function)
    except RuntimeError:  # no folder to cache in is writable
        return numba.njit(function)


@_compiled
def seed(number: int) -> None:
    """Seeds both of numba's generators."""
    np.random.seed(number)
    random.seed(number + 2**31)  # the same algorithm, so the same seed would give the same numbers


@_compiled
def draw() -> tuple[float, float]:
    """Returns the next number of each of numba's generators."""
    return np.random.random(), random.random()
