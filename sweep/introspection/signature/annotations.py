"""What a parameter's annotation allows, and how to say so."""

import collections.abc
import inspect
import os
import sys
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from pathlib import PurePath
from typing import Annotated, Any, Final, Literal, TypeVar, Union, get_args, get_origin

import numpy as np
from typing_inspection import typing_objects
from typing_inspection.introspection import get_literal_values, is_union_origin

from sweep.introspection.values import label
from sweep.introspection.values.dates import DATES

SEQUENCES = (list, tuple, collections.abc.Sequence, collections.abc.Iterable, np.ndarray)
NAMES = {int: "a whole number", float: "a number", bool: "true or false", str: "text", type(None): "none"}


if sys.version_info >= (3, 14):
    from annotationlib import Format

    # Annotations are evaluated when they are read, and a name imported only for type checkers would raise.
    _LENIENT_SIGNATURE = {"annotation_format": Format.FORWARDREF}
    _LENIENT_ANNOTATIONS = {"format": Format.FORWARDREF}
else:
    _LENIENT_SIGNATURE: dict[str, Any] = {}
    _LENIENT_ANNOTATIONS: dict[str, Any] = {}


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Use this for a user's function: `inspect.signature` raises if an annotation cannot be evaluated."""
    return inspect.signature(function, **_LENIENT_SIGNATURE)


@contextmanager
def annotations_readable(function: Any) -> Iterator[None]:
    """Meanwhile `function.__annotations__` does not raise, as it may from Python 3.14. cloudpickle reads it."""
    deferred = getattr(function, "__annotate__", None)
    if deferred is None or not isinstance(function, types.FunctionType):
        yield
        return
    annotations = inspect.get_annotations(function, **_LENIENT_ANNOTATIONS)
    function.__annotations__ = {name: resolve(value, function.__globals__) for name, value in annotations.items()}
    try:
        yield
    finally:
        setattr(function, "__annotate__", deferred)  # noqa: B010  # older Pythons' type stubs lack it


def class_annotations(kind: type) -> dict[str, Any]:
    """The resolved annotations of a class and its bases. Each is resolved by itself, in the module that wrote it."""
    annotations = {}
    for base in reversed(kind.__mro__):
        # The module's names come last, so that `date: date = None` finds the class and not the default.
        namespace = {**vars(base), **getattr(sys.modules.get(base.__module__), "__dict__", {})}
        for name, annotation in inspect.get_annotations(base, **_LENIENT_ANNOTATIONS).items():
            annotations[name] = resolve(annotation, namespace)
    return annotations


def resolve(annotation: Any, namespace: dict[str, Any]) -> Any:
    """The annotation with its text evaluated and its aliases written out, at any depth.

    What is not a type becomes Any, such as a remark or a name that is imported only for type checkers.
    """
    resolved = _written_out(annotation, namespace, {}, ())
    is_type = isinstance(resolved, type) or get_origin(resolved) is not None
    return resolved if is_type and resolved is not inspect.Parameter.empty else Any


def _written_out(
    annotation: Any, namespace: dict[str, Any], variables: Mapping[Any, Any], enclosing: tuple[Any, ...]
) -> Any:
    """`variables` are the arguments of the generic alias that is being written out, within the `enclosing` ones."""

    def inner(part: Any) -> Any:
        return _written_out(part, namespace, variables, enclosing)

    if typing_objects.is_forwardref(annotation):
        return inner(annotation.__forward_arg__)
    if isinstance(annotation, str):
        if annotation in enclosing:
            return Any
        try:
            evaluated = eval(annotation, namespace)
        except Exception:
            return Any
        return _written_out(evaluated, namespace, variables, (*enclosing, annotation))
    if isinstance(annotation, TypeVar):
        return variables.get(annotation, Any)
    if typing_objects.is_newtype(annotation):
        return inner(annotation.__supertype__)

    origin, arguments = get_origin(annotation), get_args(annotation)
    if typing_objects.is_typealiastype(origin or annotation):
        return _value_of_alias(origin or annotation, [inner(argument) for argument in arguments], enclosing)
    if origin is Annotated:
        return Annotated[(inner(arguments[0]), *arguments[1:])]
    if origin is Final:
        return inner(arguments[0])
    if origin is Literal:
        return Literal[tuple(get_literal_values(annotation, unpack_type_aliases="lenient"))]
    if is_union_origin(origin):
        return Union[tuple(map(inner, arguments))]  # noqa: UP007  # the members are known only now
    if origin in SEQUENCES and arguments:
        return types.GenericAlias(origin, tuple(map(inner, arguments)))
    return annotation


def _value_of_alias(alias: Any, arguments: list[Any], enclosing: tuple[Any, ...]) -> Any:
    """What a `type` statement stands for, such as numpy's `NDArray[np.float64]`."""
    if alias in enclosing:  # as in `type Tree = float | list[Tree]`
        return Any
    try:
        value = alias.__value__
    except Exception:  # it is evaluated only now
        return Any
    namespace = getattr(sys.modules.get(alias.__module__), "__dict__", {})
    variables = dict(zip(alias.__type_params__, arguments, strict=False))
    return _written_out(value, namespace, variables, (*enclosing, alias))


def metadata(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return [*annotation.__metadata__, *metadata(annotation.__origin__)]
    return [note for inner in get_args(annotation) for note in metadata(inner)]


def options_of(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return options_of(annotation.__origin__)
    if get_origin(annotation) in (Union, types.UnionType):
        return [option for inner in get_args(annotation) for option in options_of(inner)]
    return [annotation]


def is_a(option: Any, base: Any) -> bool:
    option = get_origin(option) or option
    return isinstance(option, type) and issubclass(option, base)


def choices_of(option: Any) -> tuple[Any, ...]:
    if get_origin(option) is Literal:
        return get_args(option)
    return tuple(option) if is_a(option, Enum) else ()


def describe(annotation: Any) -> str:
    words: list[str] = []
    for option in options_of(annotation):
        if choices := choices_of(option):
            words += map(quoted, choices)
        elif is_a(option, os.PathLike):
            words.append("the path of a file that exists")
        elif is_a(option, DATES):
            words.append("a date such as 2020-03-01")
        elif (get_origin(option) or option) in SEQUENCES:
            items = [] if is_a(option, np.ndarray) else list(get_args(option))
            count = f" of {len(items)}" if len(items) > 1 and ... not in items else ""
            words.append(f"a list{count}" + (f", each {describe(items[0])}" if items else ""))
        else:
            words.append(NAMES.get(option, "a number, boolean, text, list or file"))
    return " or ".join(dict.fromkeys(words))


def quoted(value: Any) -> str:
    text = repr(str(value)) if isinstance(value, str | PurePath) else label(value) if isinstance(value, Enum) else value
    return " ".join(str(text).split())[:80]
