"""Compares stored outputs with what a plain call returned.

It shares nothing with the code that stores outputs, and so knows no dimensions or labels. It asks only that every
stored value is among those returned, under the same name where the result has that name.
"""

import dataclasses
import datetime
import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from sweep.engine.outcome import Column
from sweep.study.verification.comparison import tolerances

_DEEPEST = 20
_LONE_VALUE = "value"


class Leaves:
    """The numbers and texts in a result, under the names on their path."""

    def __init__(self, result: Any) -> None:
        self._numbers: dict[str, list[np.ndarray]] = defaultdict(list)
        self._texts: dict[str, list[str]] = defaultdict(list)
        self._labels: list[np.ndarray] = []
        self._unread: set[str] = set()  # names under which something was not understood
        self._add((), result, 0)

    def _add(self, path: tuple[str, ...], value: Any, depth: int) -> None:
        name = "_".join(path) or _LONE_VALUE
        if value is None:
            return
        try:
            self._read(name, path, value, depth)
        except Exception:  # a result may hold any object, and one that only looks like an array must not end a sweep
            self._unread.add(name)

    def _read(self, name: str, path: tuple[str, ...], value: Any, depth: int) -> None:
        if type(value) in (str, np.str_):
            self._texts[name].append(str(value))
        elif (numeric := _as_numbers(value)) is not None:
            self._numbers[name].append(numeric)
        elif depth < _DEEPEST and (parts := _parts(value)) is not None:
            for key, part in parts:
                self._add((*path, key) if isinstance(key, str) else path, part, depth + 1)
        else:
            self._unread.add(name)
        self._labels += _numeric_labels(value)

    def difference(self, name: str, stored: Column, same_processor: bool) -> str:
        """In words such as "1.5, and 1.7 in a plain call"; "" if there is none that can be told."""
        values = stored.values[0:1].ravel()
        if name in self._unread:
            return ""
        if values.dtype.kind == "U":
            return self._text_difference(name, values.tolist())
        if values.dtype.kind not in "biuf":
            return ""
        if name in self._numbers:
            returned = np.concatenate(self._numbers[name])
            is_in_order = stored.values.ndim <= 2 and not stored.coords and len(returned) == len(values)
            if is_in_order:
                return _difference_in_order(values, returned, same_processor)
        elif self._unread or name in self._texts:
            return ""
        else:
            returned = np.concatenate([np.empty(0), *self._labels, *_chained(self._numbers.values())])
        return _difference_among(values, returned, same_processor)

    def _text_difference(self, name: str, stored: list[str]) -> str:
        if name not in self._texts or name in self._numbers:  # such as a number that is stored as text
            return ""
        returned = self._texts[name]
        strangers = sorted(set(stored) - {"", *returned})
        if not strangers:
            return ""
        instead = min(set(returned) - set(stored), default=returned[0])
        return f"{strangers[0][:60]!r}, and {instead[:60]!r} in a plain call"


def _chained(lists: Iterable[list[np.ndarray]]) -> list[np.ndarray]:
    return [array for arrays in lists for array in arrays]


def _as_numbers(value: Any) -> np.ndarray | None:
    """A number or an array of them as a flat array, with spans of time in seconds."""
    if isinstance(value, datetime.timedelta):
        return np.array([value.total_seconds()])
    if isinstance(value, numbers.Real) and not isinstance(value, np.generic):
        with suppress(OverflowError):
            return np.array([float(value)])
    if not hasattr(value, "__array__") or hasattr(value, "columns") or hasattr(value, "data_vars"):
        return None
    try:
        array = np.asarray(value).ravel()
    except Exception:  # such as a tensor that tracks gradients
        return None
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s")
    if array.dtype.kind == "c":
        array = array.real
    if array.dtype.kind not in "biuf":
        return None
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value).ravel(), np.nan, array)
    return array.astype(float)


def _parts(value: Any) -> Iterable[tuple[Any, Any]] | None:
    """Each part with its key, which is its name if it is text."""
    if hasattr(value, "_asdict"):
        return value._asdict().items()
    if isinstance(value, ModuleType | np.dtype):  # they hold no outputs, and scipy's results keep them
        return ()
    if hasattr(value, "items") and not hasattr(value, "dtype"):  # a dict, a data frame or a dataset
        return value.items()
    if isinstance(value, list | tuple | range):
        return enumerate(value)
    if hasattr(value, "dtype") and value.dtype.kind in "OU" and hasattr(value, "__array__"):
        return enumerate(np.asarray(value).ravel().tolist())
    if dataclasses.is_dataclass(value):
        return [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, SimpleNamespace) or hasattr(value, "model_dump"):
        return vars(value).items()
    return None


def _numeric_labels(value: Any) -> list[np.ndarray]:
    """Labels may be stored as outputs of their own."""
    if hasattr(value, "coords"):
        labels = list(value.coords.values())
    elif hasattr(value, "axes") and hasattr(value, "index"):
        labels = [axis.get_level_values(level) for axis in value.axes for level in range(axis.nlevels)]
    elif isinstance(value, Mapping):
        labels = list(value)
    else:
        return []
    return [numeric for label in labels if (numeric := _as_numbers(label)) is not None]


def _are_close(stored: np.ndarray, returned: np.ndarray, same_processor: bool) -> np.ndarray:
    relative, absolute = tolerances(stored, returned, same_processor)
    with np.errstate(all="ignore"):
        return np.isclose(returned, stored.astype(float), rtol=relative, atol=absolute, equal_nan=True)


def _difference_in_order(stored: np.ndarray, returned: np.ndarray, same_processor: bool) -> str:
    close = _are_close(stored, returned, same_processor)
    if close.all():
        return ""
    return _in_words(stored[close.argmin()], returned[close.argmin()])


def _difference_among(stored: np.ndarray, returned: np.ndarray, same_processor: bool) -> str:
    stored = stored[stored == stored]  # gaps are padding, or where labels do not meet
    returned = np.sort(returned[returned == returned])
    if not len(stored):
        return ""
    if not len(returned):
        return _in_words(stored[0], np.nan)
    above = np.searchsorted(returned, stored).clip(max=len(returned) - 1)
    below = (above - 1).clip(min=0)
    with np.errstate(invalid="ignore"):
        is_nearer_below = np.abs(returned[below] - stored) < np.abs(returned[above] - stored)
    nearest = np.where(is_nearer_below, returned[below], returned[above])
    return _difference_in_order(stored, nearest, same_processor)


def _in_words(stored: Any, returned: Any) -> str:
    return f"{float(stored):.12g}, and {float(returned):.12g} in a plain call"
