"""The values of one parameter at many points, as an array."""

from typing import Any

import numpy as np

LARGEST_EXACT_INTEGER = 2**53  # up to which a float holds every integer


def column(values: list[Any]) -> np.ndarray:
    """Returns the values as an array of ints or of floats if that loses nothing, and else as one of objects."""
    kinds = set(map(type, values))
    if kinds == {float}:
        return np.array(values)
    if kinds == {int}:
        numbers = np.array(values)
        if numbers.dtype.kind == "i":  # and not too large for that
            return numbers
    return np.fromiter(values, dtype=object, count=len(values))


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Returns a column that mixes ints and floats as floats, to label or compare points. Any other stays as it is."""
    if values.dtype != object or set(map(type, values)) != {int, float}:
        return values
    if any(abs(value) > LARGEST_EXACT_INTEGER for value in values if type(value) is int):
        return values
    return values.astype(float)
