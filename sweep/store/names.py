"""Names that NetCDF or the result cannot take are adapted. The shards keep them as the model gave them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from sweep.design.plan import Plan
from sweep.introspection.values.datafiles import DataFile

_MOST_BYTES = 255


def _storable(name: str) -> str:
    text = unicodedata.normalize("NFC", name.encode(errors="replace").decode())
    text = re.sub(r"[/\x00-\x1f\x7f]", "_", text.strip(" ") or "unnamed")
    text = text if re.match(r"\w", text) else f"_{text}"
    return (
        text if len(text.encode()) <= _MOST_BYTES else text.encode()[: _MOST_BYTES - 20].decode(errors="ignore") + "_"
    )


def free_name(name: str, taken: Collection[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        candidate = f"{name}_{(number := number + 1)}"
    return candidate


def _own_names(plan: Plan) -> set[str]:
    return {"status", *plan.sizes, *(name for axis in plan.axes for name in axis.labels)}


def parameter_names(plan: Plan) -> dict[str, str]:
    """The new names of those that need one."""
    taken = _own_names(plan) - {axis.dim for axis in plan.axes if axis.dim in axis.columns} | {"replicate"}
    new = {name: f"{name}_parameter" if name in taken else _storable(name) for name in plan.names}
    return {name: own for name, own in new.items() if own != name}


def is_scalar(value: Any) -> bool:
    return isinstance(value, DataFile) or not isinstance(value, list | tuple | dict | np.ndarray)


def taken_names(plan: Plan) -> set[str]:
    """A fixed list is stored as an attribute, so a dimension that runs along it can have its name."""
    lists = {name for name, value in plan.fixed.items() if not is_scalar(value)}
    return {*_own_names(plan), *(set(plan.names) - lists), *parameter_names(plan).values()}


def output_names(names: Iterable[str], plan: Plan) -> dict[str, str]:
    """The new names of those outputs and dimensions that need one."""
    taken, given = taken_names(plan), set(names)
    new: dict[str, str] = {}
    for name in sorted(given):
        if (storable := _storable(name)) != name or name in taken:
            new[name] = free_name(storable + "_out" * (storable in taken), {*taken, *given, *new.values()})
    return new
