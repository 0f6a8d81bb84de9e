"""TOML reads `config.K = …` as a table named `config`."""

from collections.abc import Collection, Mapping
from typing import Any


def with_dots(table: Mapping[Any, Any], keys: Collection[str]) -> dict[str, Any]:
    """The table with those names joined again. An inner table that has any of the `keys` is a value, and stays."""
    joined: dict[str, Any] = {}
    for name, value in table.items():
        inner = value if isinstance(value, Mapping) and not any(key in keys for key in value) else {}
        if inner and all(isinstance(own, list | tuple | Mapping) for own in inner.values()):
            joined |= {f"{name}.{field}": own for field, own in with_dots(inner, keys).items()}
        else:
            joined[str(name)] = value
    return joined
