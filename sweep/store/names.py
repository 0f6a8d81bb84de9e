"""Adapts names that are taken, or that NetCDF cannot hold. The shards keep them as the model gave them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.introspection.values.datafiles import DataFile

_MOST_BYTES = 255


def storable(name: str) -> str:
    """Returns the nearest name that NetCDF allows."""
    text = unicodedata.normalize("NFC", name.encode(errors="replace").decode())
    text = text.strip(" ") or "unnamed"
    text = re.sub(r"[/\x00-\x1f\x7f]", "_", text)
    if not re.match(r"\w", text):
        text = f"_{text}"
    if len(text.encode()) > _MOST_BYTES:
        text = text.encode()[: _MOST_BYTES - 20].decode(errors="ignore") + "_"  # with room for a suffix
    return text


def free_name(name: str, taken: Collection[str]) -> str:
    """Returns the first of `name`, `name_2`, `name_3` and so on that is not taken."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def _reserved_names(plan: Plan) -> set[str]:
    """Returns the names that the results need for their status, dimensions and labels."""
    return {"status", *plan.sizes, *(name for axis in plan.axes for name in axis.labels)}


def parameter_names(plan: Plan) -> dict[str, str]:
    """Returns the new name of each parameter that needs one."""
    named_after_a_parameter = {axis.dim for axis in plan.axes if axis.dim in axis.columns}
    taken = (_reserved_names(plan) - named_after_a_parameter) | {"replicate"}
    new_names = {name: f"{name}_parameter" if name in taken else storable(name) for name in plan.names}
    return {name: new_name for name, new_name in new_names.items() if new_name != name}


def is_scalar(value: Any) -> bool:
    """Tells whether a fixed value is stored as a coordinate. Any other is stored as an attribute."""
    return isinstance(value, DataFile) or not isinstance(value, list | tuple | dict | np.ndarray)


def taken_names(plan: Plan) -> set[str]:
    """Returns the names that no output or dimension of an output may have.

    A fixed list is stored as an attribute, so a dimension that runs along it can have its name.
    """
    lists = {name for name, value in plan.fixed.items() if not is_scalar(value)}
    return {*_reserved_names(plan), *(set(plan.names) - lists), *parameter_names(plan).values()}


def output_names(names: Iterable[str], plan: Plan) -> dict[str, str]:
    """Returns the new name of each output or dimension that needs one."""
    taken = taken_names(plan)
    old_names = set(names)
    new_names: dict[str, str] = {}
    for name in sorted(old_names):
        allowed = storable(name)
        if allowed == name and name not in taken:
            continue
        if allowed in taken:
            allowed += "_out"
        new_names[name] = free_name(allowed, {*taken, *old_names, *new_names.values()})
    return new_names
