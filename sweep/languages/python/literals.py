"""Python code that makes a value again."""

import datetime
import keyword
import math
import pickle
import sys
from collections.abc import Callable, Iterable
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.introspection.signature.fields import class_with_fields, fields_of

# Has the script import a module, and returns the name by which the script knows it.
Importer = Callable[[str], str]


def literal(value: Any, imported: Importer) -> str:
    """Returns Python code that evaluates to the value. `imported` is told of each module that the code needs."""
    if isinstance(value, Enum):
        return f"{literal(type(value), imported)}[{value.name!r}]"
    if type(value) is float and not math.isfinite(value):
        return f"float({str(value)!r})"
    if value is None or type(value) in (bool, int, float, str, bytes, range):
        return repr(value)
    if isinstance(value, PurePath):
        return f"{imported('pathlib')}.Path({str(value)!r})"
    if type(value) in (list, tuple, set, dict):
        return _container(value, imported)
    if type(value) is np.ndarray and value.dtype.kind in "biufU" and value.size:
        return f"{imported('numpy')}.array({literal(value.tolist(), imported)}, dtype={str(value.dtype)!r})"
    if isinstance(value, np.datetime64):
        return f"{imported('numpy')}.datetime64({str(value)!r})"
    if type(value) in (datetime.date, datetime.datetime):
        return f"{literal(type(value), imported)}.fromisoformat({value.isoformat()!r})"
    return _object(value, imported)


def _container(value: Any, imported: Importer) -> str:
    if isinstance(value, dict):
        pairs = (f"{literal(key, imported)}: {literal(item, imported)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    items = [literal(item, imported) for item in value]
    if isinstance(value, tuple):
        return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"
    listed = f"[{', '.join(items)}]"
    return f"set({listed})" if isinstance(value, set) else listed


def _object(value: Any, imported: Importer) -> str:
    name = getattr(value, "__name__", None)
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    if module and isinstance(name, str) and getattr(module, name, None) is value:
        return f"{imported(module.__name__)}.{name}"
    if class_with_fields(type(value)):
        fields = {field: literal(item, imported) for field, (_, item) in fields_of(value).items()}
        return f"{literal(type(value), imported)}({', '.join(keywords(fields))})"
    try:
        pickled = pickle.dumps(value)
    except Exception as error:
        raise InputError(f"a {type(value).__name__} cannot be written in a script ({error})") from None
    return f"{imported('pickle')}.loads({pickled!r})"


def keywords(codes: dict[str, str]) -> Iterable[str]:
    """Yields the code of each value as a keyword argument, whatever its name."""
    for name, code in codes.items():
        is_plain_name = name.isidentifier() and not keyword.iskeyword(name)
        yield f"{name}={code}" if is_plain_name else f"**{{{name!r}: {code}}}"
