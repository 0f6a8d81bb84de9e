"""Stand-ins for a parameter's value (a default, an empty cell, an object), and what counts as a number.

Files and dates, the other kinds of value that are not plain data, are in `datafiles` and `dates`.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


class _Default:
    def __repr__(self) -> str:
        return "default"


DEFAULT = _Default()  # for a parameter that a case leaves out


@dataclass(frozen=True)
class Gap:
    """A cell of a table of cases that holds no value. The model decides what that means."""

    text: str = ""  # as written, such as "NA"


@dataclass(frozen=True)
class ObjectValue:
    """A value that is not plain data, such as a table or a function.

    Attributes:
        label: What stands for it in results.
        digest: What identifies it.
        recipe: Plain data from which it can be made again, or None.
        value: The object itself. It is None in a value that was read from the store.
    """

    label: str
    digest: str
    recipe: Any = field(default=None, compare=False, repr=False)
    value: Any = field(default=None, compare=False, repr=False)


def from_numpy(value: Any) -> Any:
    """Returns a numpy scalar as Python's type, except for times, which could turn into a count of nanoseconds."""
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        return value.item()
    return value


def is_number(value: Any) -> bool:
    """Tells whether the value is an int or a float. True and False are not numbers here."""
    return isinstance(value, int | float) and not isinstance(value, bool)
