"""Tells whether a run gave the same outputs twice, apart from rounding."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sweep.engine.outcome import Column
from sweep.store.runs.output_shapes import as_like

Outputs = Mapping[str, Column]  # of one run: the first axis has length 1

# Relative. Another processor rounds differently at every step of a long run; on the same, only a sum's order may vary.
_SAME_PROCESSOR = 1e-9
_OTHER_PROCESSOR = 1e-6
_SINGLE_PRECISION = 1e-4
_ROUNDED_ZERO = 1e-13


@dataclass(frozen=True)
class Difference:
    """The first value in which an output differs between two tries of a run."""

    run: int
    words: str  # such as "1.5, then 1.7"
    is_discrete: bool  # so two runs may agree by chance


def differences(run: int, first: Outputs, second: Outputs, same_processor: bool = True) -> dict[str, Difference]:
    """Returns a difference for each output that has one."""
    by_output = {}
    for name in {**first, **second}:
        old = _column_with_values(first, name)
        new = _column_with_values(second, name)
        words = _difference_in_words(old, new, same_processor)
        if words:
            by_output[name] = Difference(run, words, new is None or _is_discrete(new.values))
    return by_output


def _column_with_values(outputs: Outputs, name: str) -> Column | None:
    """An output that is empty, or a lone NaN, is as good as none."""
    column = outputs.get(name)
    if column is None or not column.values.size:
        return None
    is_lone_nan = column.values.size == 1 and column.values.dtype.kind == "f" and np.isnan(column.values).all()
    return None if is_lone_nan else column


def _is_discrete(values: np.ndarray) -> bool:
    return values.dtype.kind != "f" or not (values % 1 != 0).any()


def _difference_in_words(old: Column | None, new: Column | None, same_processor: bool) -> str:
    if old is None:
        return "" if new is None else "missing, then given"
    if new is None:
        return "given, then missing"
    before = np.atleast_1d(old.values[0])
    after = np.atleast_1d(new.values[0])
    if before.shape != after.shape:
        return f"of shape {before.shape}, then {after.shape}"
    for axis, (old_dim, new_dim) in enumerate(zip(old.dims, new.dims, strict=False)):
        if old_dim in old.coords and new_dim in new.coords:  # the order of labels plays no part
            new_labels = new.coords[new_dim]
            old_labels = as_like(old.coords[old_dim], new_labels)
            if words := _first_difference(np.sort(old_labels), np.sort(new_labels), same_processor):
                return f"at {new_dim} {words}"
            before = before.take(old_labels.argsort(), axis)
            after = after.take(new_labels.argsort(), axis)
    return _first_difference(as_like(before, after).ravel(), after.ravel(), same_processor)


def tolerances(old: np.ndarray, new: np.ndarray, same_processor: bool) -> tuple[float, float]:
    """Returns the relative and the absolute difference that rounding can explain."""
    if np.float32 in (old.dtype, new.dtype):
        relative = _SINGLE_PRECISION
    elif same_processor:
        relative = _SAME_PROCESSOR
    else:
        relative = _OTHER_PROCESSOR
    sizes = np.abs(old.astype(float))
    # What should be zero is rounding of the values around it.
    absolute = sizes[np.isfinite(sizes)].max(initial=0) * relative / 1000
    if not same_processor:
        absolute += _ROUNDED_ZERO
    return relative, absolute


def _first_difference(old: np.ndarray, new: np.ndarray, same_processor: bool) -> str:
    kinds = {old.dtype.kind, new.dtype.kind}
    if "f" in kinds and kinds <= set("biuf"):
        relative, absolute = tolerances(old, new, same_processor)
        old, new = old.astype(float), new.astype(float)
        with np.errstate(all="ignore"):
            same = np.isclose(new, old, rtol=relative, atol=absolute, equal_nan=True)
    elif len(kinds) == 1 or kinds <= set("biu"):
        same = (old == new) | ((old != old) & (new != new))
    else:
        same = np.zeros(len(old), bool)
    if same.all():
        return ""
    first = same.argmin()
    return f"{_shown(old[first])}, then {_shown(new[first])}"


def _shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)[:60]
