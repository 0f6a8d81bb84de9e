"""The fields of a parameter that is a dict, dataclass, named tuple, pydantic model or other object: `config.K`."""

import copy
import dataclasses
import inspect
import typing
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Annotated, Any

from sweep.introspection.annotations import options_of

REQUIRED = inspect.Parameter.empty


def class_with_fields(annotation: Any) -> Any:
    """The class, if the annotation allows one that can be made from its fields by name."""
    kinds = (option for option in options_of(annotation) if isinstance(option, type))
    return next((kind for kind in kinds if _declared_fields(kind)), None)


def _declared_fields(kind: Any) -> dict[str, tuple[Any, Any]]:
    if isinstance(getattr(kind, "model_fields", None), dict):
        return {
            name: (
                Annotated[(own.annotation, *own.metadata)] if own.metadata else own.annotation,
                REQUIRED if own.is_required() or own.default_factory else own.default,
            )
            for name, own in kind.model_fields.items()
        }
    if dataclasses.is_dataclass(kind):
        defaults = {
            own.name: REQUIRED if own.default is dataclasses.MISSING else own.default
            for own in dataclasses.fields(kind)
            if own.init
        }
    elif issubclass(kind, tuple) and hasattr(kind, "_fields"):
        defaults = dict.fromkeys(kind._fields, REQUIRED) | getattr(kind, "_field_defaults", {})
    else:
        return {}
    hints = {}
    with suppress(Exception):  # a name imported only for type checkers
        hints = typing.get_type_hints(kind, include_extras=True)
    return {name: (hints.get(name, Any), default) for name, default in defaults.items()}


def fields_of(value: Any) -> dict[str, tuple[Any, Any]]:
    """The annotation and value of each field of an object, or the defaults of a class."""
    if isinstance(value, type):
        return _declared_fields(value)
    if isinstance(value, Mapping):
        return {name: (Any, own) for name, own in value.items() if isinstance(name, str)}
    if declared := _declared_fields(type(value)):
        return {name: (annotation, getattr(value, name, REQUIRED)) for name, (annotation, _) in declared.items()}
    names = [*getattr(value, "__dict__", ()), *vars(type(value))] if hasattr(value, "__dict__") else []
    return {
        name: (Any, own)
        for name in names
        if not name.startswith("_") and not inspect.ismethod(own := getattr(value, name))
    }


def split_name(path: str, names: Collection[str]) -> tuple[str, str]:
    """The first name in `config.K`, and the rest. One of `names` counts whole, since R's may have dots of their own."""
    starts = [name for name in names if path == name or path.startswith(f"{name}.")]
    first = max(starts, key=len, default=path.partition(".")[0])
    return first, path[len(first) + 1 :]


def with_fields(value: Any, changes: Mapping[str, Any]) -> Any:
    """A copy with these fields changed, made by the class's own constructor so that what it derives follows.

    A name may have dots. For a class in place of the value, it is a new object.
    """
    nested: dict[str, dict[str, Any]] = {}
    direct = {}
    keys = [key for key in value if isinstance(key, str)] if isinstance(value, Mapping) else []
    for path, change in changes.items():
        name, rest = split_name(path, keys) if "." in path else (path, "")
        if rest:
            nested.setdefault(name, {})[rest] = change
        else:
            direct[name] = change
    for name, inner in nested.items():
        direct[name] = with_fields(direct.get(name) or starting_point(*fields_of(value)[name]), inner)
    kind: Any = value if isinstance(value, type) else type(value)
    if hasattr(kind, "model_validate"):
        given = {} if value is kind else {name: getattr(value, name) for name in value.model_fields_set}
        aliases = {name: own.alias or name for name, own in kind.model_fields.items()}
        return kind.model_validate({aliases.get(name, name): own for name, own in (given | direct).items()})
    if value is kind:
        return kind(**direct)
    if dataclasses.is_dataclass(kind):
        return dataclasses.replace(value, **direct)
    if hasattr(value, "_replace"):
        return value._replace(**direct)
    if isinstance(value, Mapping) and not hasattr(value, "update"):
        return {**value, **direct}
    changed: Any = copy.copy(value)
    for name, own in direct.items():
        changed.update({name: own}) if isinstance(value, Mapping) else setattr(changed, name, own)
    return changed


def starting_point(annotation: Any, value: Any) -> Any:
    """What fields are set on: the value, or else its annotated class, or else an empty dict."""
    return (class_with_fields(annotation) or {}) if value is None or value is REQUIRED else value
