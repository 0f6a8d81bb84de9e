"""What the CF conventions, and R's ncdf4, ask of a file's attributes and types."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.introspection.values import LARGEST_EXACT_INTEGER

CONVENTIONS = "CF-1.11"
# CF allows only units that UDUNITS knows. Others, such as "individuals", go here, and `sweep.open` puts them back.
UNITS_IN_WORDS = "units_in_words"
# Marks whole numbers that are stored as floats, to have gaps.
WHOLE_NUMBERS = "whole_numbers"
# Of an output whose largest integers are rounded: names the text variable that has all their digits.
EXACT_IN = "exact_in"
# Marks a coordinate that was a key column of a table, such as the species of each row.
TABLE_KEY = "table_key"

_UNIT = (
    r"(?:[kcmun]?(?:m|g|s|L|mol|J|W|Pa)|t|h|K|ha|%|percent|degC|degree|Hz"
    r"|(?:second|minute|hour|day|week|month|year|tonne)s?)(?:\^?-?\d)?|1"
)
_KNOWN_UNITS = re.compile(rf"(?:{_UNIT})(?:[/ .*](?:{_UNIT}))*|(?:days|hours|(?:micro)?seconds) since \d[-\d :]*")


def attributes(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the attributes without 64-bit integers where possible: R has none, and warns of each."""
    return {name: _narrowed(value) for name, value in attrs.items()}


def _narrowed(value: Any) -> Any:
    if not isinstance(value, int | list | np.ndarray | np.integer):
        return value
    array = np.asarray(value)
    if array.dtype.kind not in "iu" or array.itemsize != 8 or not array.size:
        return value
    largest = np.abs(array.astype(float)).max()
    if largest < 2**31:
        return array.astype(np.int32)
    if largest < LARGEST_EXACT_INTEGER:
        return array.astype(float)
    return array


def of_variable(name: str, attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Returns a variable's attributes as they are stored: with a long name, and only units that CF allows."""
    stored = attributes({"long_name": name, **attrs})
    if "units" in stored and not _KNOWN_UNITS.fullmatch(str(stored["units"])):
        stored[UNITS_IN_WORDS] = stored.pop("units")
    return stored


def with_room_for_gaps(dtype: np.dtype[Any], is_huge: bool) -> np.dtype[Any]:
    """Returns a type for whole numbers in which no real value, such as a uint8's 255, is the mark of a gap."""
    if dtype.kind not in "iu" or is_huge:
        return dtype
    return np.dtype({1: np.int16, 2: np.int32}.get(dtype.itemsize, float))
