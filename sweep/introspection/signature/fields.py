"""The fields of a parameter that is a dict, dataclass, named tuple, pydantic model or other object: `config.K`."""

import copy
import dataclasses
import inspect
from collections.abc import Collection, Mapping
from typing import Annotated, Any, NamedTuple

from sweep.introspection.fingerprint.contents import clear_caches
from sweep.introspection.signature.annotations import class_annotations, options_of, resolve

REQUIRED = inspect.Parameter.empty  # in place of a default that does not exist


class Field(NamedTuple):
    """One field of an object or of a class."""

    annotation: Any
    value: Any  # for a class, the default


def class_with_fields(annotation: Any) -> Any:
    """Returns the class that the annotation allows and that can be made from its fields by name, or None."""
    kinds = (option for option in options_of(annotation) if isinstance(option, type))
    return next((kind for kind in kinds if _declared_fields(kind)), None)


def _declared_fields(kind: Any) -> dict[str, Field]:
    """Returns the annotation and default of each field of a pydantic model, dataclass or named tuple."""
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
    return {name: Field(annotations.get(name, Any), default) for name, default in defaults.items()}


def _pydantic_field(field: Any) -> Field:
    annotation = resolve(field.annotation, {})
    if field.metadata:
        annotation = Annotated[(annotation, *field.metadata)]
    if field.is_required() or field.default_factory:
        return Field(annotation, REQUIRED)
    return Field(annotation, field.default)


def fields_of(value: Any) -> dict[str, Field]:
    """Returns the annotation and value of each field of an object, or the defaults of a class."""
    if isinstance(value, type):
        return _declared_fields(value)
    if isinstance(value, Mapping):
        return {name: Field(Any, item) for name, item in value.items() if isinstance(name, str)}
    if declared := _declared_fields(type(value)):
        return {name: Field(field.annotation, getattr(value, name, REQUIRED)) for name, field in declared.items()}
    if not hasattr(value, "__dict__"):
        return {}
    public_names = [name for name in (*vars(value), *vars(type(value))) if not name.startswith("_")]
    reader = _copy_to_read(value)
    attributes = {name: getattr(reader, name) for name in public_names}
    return {name: Field(Any, item) for name, item in attributes.items() if not inspect.ismethod(item)}


def _copy_to_read(value: Any) -> Any:
    """Copies an object if it can: reading a property may fill a cache, which goes stale when fields are changed."""
    try:
        return copy.copy(value)
    except Exception:
        return value


def split_name(path: str, names: Collection[str]) -> tuple[str, str]:
    """Splits "config.K" into its first name and the rest.

    One of `names` counts whole, since names in R may have dots in them.
    """
    starts = [name for name in names if path == name or path.startswith(f"{name}.")]
    first = max(starts, key=len, default=path.partition(".")[0])
    return first, path[len(first) + 1 :]


def with_fields(value: Any, changes: Mapping[str, Any]) -> Any:
    """Returns a copy with these fields changed, made by the class's constructor so that what it derives follows.

    A name with dots changes a field of a field. Given a class in place of the value, it makes a new object.
    """
    direct, nested = _split_changes(value, changes)
    for name, inner_changes in nested.items():
        inner = direct.get(name) or starting_point(*fields_of(value)[name])
        direct[name] = with_fields(inner, inner_changes)
    return _with_direct_fields(value, direct)


def _split_changes(value: Any, changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Returns the changes to the value's fields, and by field the changes to fields within it."""
    direct = {}
    nested: dict[str, dict[str, Any]] = {}
    keys = [key for key in value if isinstance(key, str)] if isinstance(value, Mapping) else []
    for path, change in changes.items():
        name, rest = split_name(path, keys) if "." in path else (path, "")
        if rest:
            nested.setdefault(name, {})[rest] = change
        else:
            direct[name] = change
    return direct, nested


def _with_direct_fields(value: Any, changes: dict[str, Any]) -> Any:
    kind: Any = value if isinstance(value, type) else type(value)
    if hasattr(kind, "model_validate"):
        return _with_pydantic_fields(kind, value, changes)
    if value is kind:
        return kind(**changes)
    if dataclasses.is_dataclass(kind):
        return dataclasses.replace(value, **changes)
    if hasattr(value, "_replace"):  # a named tuple
        return value._replace(**changes)
    if isinstance(value, Mapping) and not hasattr(value, "update"):  # which is read-only
        return {**value, **changes}
    changed: Any = copy.copy(value)
    clear_caches(changed)  # they follow from the old fields
    for name, change in changes.items():
        if isinstance(value, Mapping):
            changed.update({name: change})
        else:
            setattr(changed, name, change)
    return changed


def _with_pydantic_fields(kind: Any, value: Any, changes: dict[str, Any]) -> Any:
    already_set = {} if value is kind else {name: getattr(value, name) for name in value.model_fields_set}
    aliases = {name: field.alias or name for name, field in kind.model_fields.items()}
    return kind.model_validate({aliases.get(name, name): item for name, item in (already_set | changes).items()})


def starting_point(annotation: Any, value: Any) -> Any:
    """Returns what fields are set on: the value, or else its annotated class, or else an empty dict."""
    if value is None or value is REQUIRED:
        return class_with_fields(annotation) or {}
    return value
