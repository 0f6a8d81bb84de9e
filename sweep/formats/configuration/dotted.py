"""Restores parameter names with dots, since TOML reads `config.K = …` as a table named `config`."""

from collections.abc import Collection, Mapping
from typing import Any


def with_dots(table: Mapping[Any, Any], keys: Collection[str]) -> dict[str, Any]:
    """Returns the table with dotted names joined again. An inner table with any of the `keys` is a value, and stays."""
    joined: dict[str, Any] = {}
    for name, value in table.items():
        if _holds_parameters(value, keys):
            for field, inner_value in with_dots(value, keys).items():
                joined[f"{name}.{field}"] = inner_value
        else:
            joined[str(name)] = value
    return joined


def _holds_parameters(value: Any, keys: Collection[str]) -> bool:
    if not isinstance(value, Mapping) or not value or any(key in keys for key in value):
        return False
    return all(isinstance(inner_value, list | tuple | Mapping) for inner_value in value.values())
