"""The fields of a parameter that is a dict, dataclass, named tuple, pydantic model or other object: `config.K`."""

import copy
import dataclasses
import inspect
from collections.abc import Collection, Mapping
from typing import Annotated, Any

from sweep.introspection.fingerprint.contents import clear_caches
from sweep.introspection.signature.annotations import class_annotations, options_of, resolve

REQUIRED = inspect.Parameter.empty


def class_with_fields(annotation: Any) -> Any:
    """The class, if the annotation allows one that can be made from its fields by name."""
    kinds = (option for option in options_of(annotation) if isinstance(option, type))
    return next((kind for kind in kinds if _declared_fields(kind)), None)


def _declared_fields(kind: Any) -> dict[str, tuple[Any, Any]]:
    """The annotation and default of each field of a pydantic model, dataclass or named tuple."""
    if isinstance(getattr(kind, "model_fields", None), dict):
        return {name: _pydantic_field(field) for name, field in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        defaults = {
            field.name: REQUIRED if field.default is dataclasses.MISSING else field.default
            for field in dataclasses.fields(kind)
            if field.init
        }
    elif issubclass(kind, tuple) and hasattr(kind, "_fields"):
        defaults = dict.fromkeys(kind._fields, REQUIRED) | getattr(kind, "_field_defaults", {})
    else:
        return {}
    annotations = class_annotations(kind)
    return {name: (annotations.get(name, Any), default) for name, default in defaults.items()}


def _pydantic_field(field: Any) -> tuple[Any, Any]:
    annotation = resolve(field.annotation, {})
    if field.metadata:
        annotation = Annotated[(annotation, *field.metadata)]
    if field.is_required() or field.default_factory:
        return annotation, REQUIRED
    return annotation, field.default


def fields_of(value: Any) -> dict[str, tuple[Any, Any]]:
    """The annotation and value of each field of an object, or the defaults of a class."""
    if isinstance(value, type):
        return _declared_fields(value)
    if isinstance(value, Mapping):
        return {name: (Any, item) for name, item in value.items() if isinstance(name, str)}
    if declared := _declared_fields(type(value)):
        return {name: (annotation, getattr(value, name, REQUIRED)) for name, (annotation, _) in declared.items()}
    if not hasattr(value, "__dict__"):
        return {}
    public_names = [name for name in (*vars(value), *vars(type(value))) if not name.startswith("_")]
    reader = _copy_to_read(value)
    attributes = {name: getattr(reader, name) for name in public_names}
    return {name: (Any, item) for name, item in attributes.items() if not inspect.ismethod(item)}


def _copy_to_read(value: Any) -> Any:
    """Reading a property may fill a cache, which would be stale in a copy whose fields are then changed."""
    try:
        return copy.copy(value)
    except Exception:
        return value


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
    clear_caches(changed)  # they follow from the old fields
    for name, own in direct.items():
        changed.update({name: own}) if isinstance(value, Mapping) else setattr(changed, name, own)
    return changed


def starting_point(annotation: Any, value: Any) -> Any:
    """What fields are set on: the value, or else its annotated class, or else an empty dict."""
    return (class_with_fields(annotation) or {}) if value is None or value is REQUIRED else value
