"""Whether a run gave the same outputs twice."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sweep.engine.outcome import Column
from sweep.store.runs.output_shapes import as_like

Outputs = Mapping[str, Column]  # of one run: the first axis has length 1

# Relative. Another processor rounds differently at every step of a long run; on the same, only a sum's order may vary.
_SAME_PROCESSOR, _OTHER_PROCESSOR, _SINGLE_PRECISION = 1e-9, 1e-6, 1e-4
_ROUNDED_ZERO = 1e-13


@dataclass(frozen=True)
class Difference:
    run: int
    words: str  # such as "1.5, then 1.7"
    is_discrete: bool  # so two runs may agree by chance


def differences(run: int, first: Outputs, second: Outputs, same_processor: bool = True) -> dict[str, Difference]:
    found = {}
    for name in {**first, **second}:
        old, new = (own[name] if name in own and _has_values(own[name]) else None for own in (first, second))
        if old is None or new is None:
            words = "" if old is new else "missing, then given" if old is None else "given, then missing"
        else:
            words = _compare(old, new, same_processor)
        if words:
            values = new.values if new else np.array([])
            found[name] = Difference(
                run, words, values.dtype.kind != "f" or len(np.unique(values[values % 1 != 0])) == 0
            )
    return found


def _has_values(column: Column) -> bool:
    values = column.values
    return bool(values.size) and not (values.size == 1 and values.dtype.kind == "f" and np.isnan(values).all())


def _compare(old: Column, new: Column, same_processor: bool) -> str:
    before, after = (np.atleast_1d(own.values[0]) for own in (old, new))
    if before.shape != after.shape:
        return f"of shape {before.shape}, then {after.shape}"
    for axis, (old_dim, new_dim) in enumerate(zip(old.dims, new.dims, strict=False)):
        if old_dim in old.coords and new_dim in new.coords:  # their order plays no part
            labels = as_like(old.coords[old_dim], new.coords[new_dim]), new.coords[new_dim]
            if words := _first_difference(np.sort(labels[0]), np.sort(labels[1]), same_processor):
                return f"at {new_dim} {words}"
            before, after = before.take(labels[0].argsort(), axis), after.take(labels[1].argsort(), axis)
    return _first_difference(as_like(before, after).ravel(), after.ravel(), same_processor)


def tolerances(old: np.ndarray, new: np.ndarray, same_processor: bool) -> tuple[float, float]:
    """The relative and the absolute difference that rounding can explain."""
    if np.float32 in (old.dtype, new.dtype):
        relative = _SINGLE_PRECISION
    else:
        relative = _SAME_PROCESSOR if same_processor else _OTHER_PROCESSOR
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
    return ", then ".join(
        f"{own:.12g}" if isinstance(own, float) else str(own)[:60] for own in (old[same.argmin()], new[same.argmin()])
    )
