"""Recipes: plain data from which an object can be made again, since the store holds no pickles."""

import datetime
import sys
from collections.abc import Callable
from enum import Enum
from typing import Any

from sweep.introspection.signature.fields import class_with_fields, fields_of
from sweep.introspection.values import from_record, to_record

_MOST_CELLS_TO_STORE = 10**5
_SCALARS = (bool, int, float, str)
_CONTAINERS_BY_NAME = {"list": list, "tuple": tuple, "set": set, "dict": dict}


def recipe_of(value: Any) -> Any:
    """Returns the recipe for a value. None stands for it, or for any part of it, that cannot be made again."""
    if value is None or type(value) in _SCALARS:
        return {"value": value}
    if isinstance(value, Enum):
        return _call_recipe(type(value), {"value": value.value})
    if type(value) is datetime.timedelta:
        return _call_recipe(type(value), {name: getattr(value, name) for name in ("days", "seconds", "microseconds")})
    if type(value) in (list, tuple, set):
        return {type(value).__name__: [recipe_of(item) for item in value]}
    if type(value) is dict:
        return {"dict": [recipe_of(pair) for pair in value.items()]}
    if recipe := _import_recipe(value):
        return recipe
    if class_with_fields(type(value)):
        return _call_recipe(type(value), {name: field.value for name, field in fields_of(value).items()})
    if type(value).__name__ == "DataFrame":
        return _table_recipe(value)
    return None


def _call_recipe(kind: type, arguments: dict[str, Any]) -> Any:
    return {"call": recipe_of(kind), "fields": {name: recipe_of(argument) for name, argument in arguments.items()}}


def _import_recipe(value: Any) -> Any:
    name = getattr(value, "__name__", "")
    module = sys.modules.get(getattr(value, "__module__", ""))
    if module and isinstance(name, str) and getattr(module, name, None) is value:
        return {"import": [module.__name__, name]}
    return None


def _table_recipe(table: Any) -> Any:
    if table.size > _MOST_CELLS_TO_STORE:
        return None
    columns = [table.index, *(column for _, column in table.items())]
    for column in columns:
        if not all(type(cell) in _SCALARS for cell in [*column.tolist(), column.name or ""]):
            return None
    return {"frame": [[column.name, str(column.dtype), to_record(column.tolist())] for column in columns]}


def from_recipe(recipe: Any, import_module: Callable[[str], Any]) -> Any:
    """Makes the value. It raises if a part has no recipe, or if something that the recipe names is gone."""
    match recipe:
        case {"value": value}:
            return value
        case {"import": [module, name]}:
            return getattr(import_module(module), name)
        case {"call": kind, "fields": fields}:
            make = from_recipe(kind, import_module)
            return make(**{name: from_recipe(field, import_module) for name, field in fields.items()})
        case {"frame": columns}:
            import pandas as pd

            index, *rest = (pd.Series(from_record(cells), dtype=dtype, name=name) for name, dtype, cells in columns)
            return pd.concat(rest, axis=1).set_axis(pd.Index(index))
    ((container, items),) = recipe.items()
    return _CONTAINERS_BY_NAME[container](from_recipe(item, import_module) for item in items)
