"""What a parameter's annotation allows, and how to say so."""

import collections.abc
import inspect
import os
import sys
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import PurePath
from typing import Annotated, Any, Final, Literal, TypeVar, Union, get_args, get_origin

import numpy as np
from typing_inspection import typing_objects
from typing_inspection.introspection import get_literal_values, is_union_origin

from sweep.introspection.values import label
from sweep.introspection.values.dates import DATES

_SEQUENCES = (list, tuple, collections.abc.Sequence, collections.abc.Iterable, np.ndarray)
TYPES_IN_WORDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text", type(None): "none"}
_LONGEST_QUOTE = 80


if sys.version_info >= (3, 14):
    from annotationlib import Format

    # Annotations are evaluated when they are read, and a name imported only for type checkers would raise.
    _LENIENT_SIGNATURE = {"annotation_format": Format.FORWARDREF}
    _LENIENT_ANNOTATIONS = {"format": Format.FORWARDREF}
else:
    _LENIENT_SIGNATURE: dict[str, Any] = {}
    _LENIENT_ANNOTATIONS: dict[str, Any] = {}


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Returns the signature of a user's function, even where an annotation cannot be evaluated."""
    return inspect.signature(function, **_LENIENT_SIGNATURE)


@contextmanager
def annotations_readable(function: Any) -> Iterator[None]:
    """Keeps `function.__annotations__` from raising, as it may from Python 3.14, while cloudpickle reads it."""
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
    """Returns the annotations of a class and its bases, each resolved by itself in the module that wrote it."""
    annotations = {}
    for base in reversed(kind.__mro__):
        # The module's names come last, so that `date: date = None` finds the class and not the default.
        namespace = {**vars(base), **getattr(sys.modules.get(base.__module__), "__dict__", {})}
        for name, annotation in inspect.get_annotations(base, **_LENIENT_ANNOTATIONS).items():
            annotations[name] = resolve(annotation, namespace)
    return annotations


def resolve(annotation: Any, namespace: dict[str, Any]) -> Any:
    """Returns the annotation with its text evaluated and its aliases written out, at any depth.

    What is not a type becomes Any, such as a remark or a name that is imported only for type checkers.
    """
    resolved = _Scope(namespace, variables={}, enclosing=()).resolve(annotation)
    is_type = isinstance(resolved, type) or get_origin(resolved) is not None
    return resolved if is_type and resolved is not inspect.Parameter.empty else Any


@dataclass(frozen=True)
class _Scope:
    """What the names in an annotation mean, at one place within it."""

    namespace: dict[str, Any]
    variables: Mapping[Any, Any]  # the arguments of the generic alias that is being written out
    enclosing: tuple[Any, ...]  # the texts and aliases that are being written out, which must not recur

    def resolve(self, annotation: Any) -> Any:
        if typing_objects.is_forwardref(annotation):
            return self.resolve(annotation.__forward_arg__)
        if isinstance(annotation, str):
            return self._resolve_text(annotation)
        if isinstance(annotation, TypeVar):
            return self.variables.get(annotation, Any)
        if typing_objects.is_newtype(annotation):
            return self.resolve(annotation.__supertype__)
        unsubscripted = get_origin(annotation) or annotation
        if typing_objects.is_typealiastype(unsubscripted):
            return self._resolve_alias(unsubscripted, [self.resolve(argument) for argument in get_args(annotation)])
        return self._resolve_arguments(annotation)

    def _resolve_text(self, text: str) -> Any:
        if text in self.enclosing:
            return Any
        try:
            evaluated = eval(text, self.namespace)
        except Exception:
            return Any
        return replace(self, enclosing=(*self.enclosing, text)).resolve(evaluated)

    def _resolve_alias(self, alias: Any, arguments: list[Any]) -> Any:
        """Returns what a `type` statement stands for, such as numpy's `NDArray[np.float64]`."""
        if alias in self.enclosing:  # as in `type Tree = float | list[Tree]`
            return Any
        try:
            value = alias.__value__
        except Exception:  # it is evaluated only when it is read
            return Any
        namespace = getattr(sys.modules.get(alias.__module__), "__dict__", {})
        variables = dict(zip(alias.__type_params__, arguments, strict=False))
        return _Scope(namespace, variables, (*self.enclosing, alias)).resolve(value)

    def _resolve_arguments(self, annotation: Any) -> Any:
        """Resolves what stands in an annotation's square brackets."""
        origin = get_origin(annotation)
        arguments = get_args(annotation)
        if origin is Annotated:
            return Annotated[(self.resolve(arguments[0]), *arguments[1:])]
        if origin is Final:
            return self.resolve(arguments[0])
        if origin is Literal:
            return Literal[tuple(get_literal_values(annotation, unpack_type_aliases="lenient"))]
        if is_union_origin(origin):
            return Union[tuple(map(self.resolve, arguments))]  # noqa: UP007  # the members are not known beforehand
        if origin in _SEQUENCES and arguments:
            return types.GenericAlias(origin, tuple(map(self.resolve, arguments)))
        return annotation


def metadata(annotation: Any) -> list[Any]:
    """Returns all that `Annotated` attaches to the annotation, at any depth."""
    if get_origin(annotation) is Annotated:
        return [*annotation.__metadata__, *metadata(annotation.__origin__)]
    return [note for inner in get_args(annotation) for note in metadata(inner)]


def options_of(annotation: Any) -> list[Any]:
    """Returns the types that an annotation allows: the members of a union, or else the one type."""
    if get_origin(annotation) is Annotated:
        return options_of(annotation.__origin__)
    if get_origin(annotation) in (Union, types.UnionType):
        return [option for inner in get_args(annotation) for option in options_of(inner)]
    return [annotation]


def is_a(option: Any, base: Any) -> bool:
    """Tells whether a type, with or without arguments, is a subclass of `base`."""
    option = get_origin(option) or option
    return isinstance(option, type) and issubclass(option, base)


def is_sequence(option: Any) -> bool:
    """Tells whether a type is one that takes a list of values."""
    return (get_origin(option) or option) in _SEQUENCES


def choices_of(option: Any) -> tuple[Any, ...]:
    """Returns the values of a `Literal` or the members of an enum, and nothing for any other type."""
    if get_origin(option) is Literal:
        return get_args(option)
    return tuple(option) if is_a(option, Enum) else ()


def describe(annotation: Any) -> str:
    """Returns what the annotation allows, in words for a message, such as "a whole number or none"."""
    phrases: list[str] = []
    for option in options_of(annotation):
        if choices := choices_of(option):
            phrases += map(quoted, choices)
        elif is_a(option, os.PathLike):
            phrases.append("the path of a file that exists")
        elif is_a(option, DATES):
            phrases.append("a date such as 2020-03-01")
        elif is_sequence(option):
            phrases.append(_describe_sequence(option))
        else:
            phrases.append(TYPES_IN_WORDS.get(option, "a number, boolean, text, list or file"))
    return " or ".join(dict.fromkeys(phrases))


def _describe_sequence(option: Any) -> str:
    item_types = () if is_a(option, np.ndarray) else get_args(option)
    phrase = "a list"
    if len(item_types) > 1 and ... not in item_types:
        phrase += f" of {len(item_types)}"
    if item_types:
        phrase += f", each {describe(item_types[0])}"
    return phrase


def quoted(value: Any) -> str:
    """Returns a value for a message: on one short line, and in quotes if it is text or a path."""
    if isinstance(value, str | PurePath):
        text = repr(str(value))
    elif isinstance(value, Enum):
        text = label(value)
    else:
        text = str(value)
    return " ".join(text.split())[:_LONGEST_QUOTE]
