"""A function, read as a model: its parameters, outputs and fingerprint."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from sweep.errors import InputError, suggest
from sweep.model import declaration
from sweep.model.fingerprint import fingerprint
from sweep.model.parameters import REQUIRED, Parameter, read_parameters, stored_default
from sweep.model.sources import Source

# (part, digest after the model ran in this process) → digest before
_CHANGED_BY_MODEL: dict[tuple[str, str], str] = {}


class Model:
    def __init__(self, function: Callable[..., Any], reference: str = "", loaded: dict[str, Source] | None = None):
        """`reference` finds the function again from any folder; it is empty where nothing can, as in a notebook."""
        self.function = function
        self.reference = reference
        self._inner = inspect.unwrap(getattr(function, "func", function))
        self.name: str = getattr(self._inner, "__name__", type(self._inner).__name__)
        self.declared = declaration(function)
        try:
            kinds = [parameter.kind for parameter in inspect.signature(function).parameters.values()]
        except (TypeError, ValueError):
            raise InputError(f"{self.name} has no signature to read: wrap it in a function of your own") from None
        self._takes_any_name = inspect.Parameter.VAR_KEYWORD in kinds
        self.parameters = read_parameters(function)
        self.takes_rng = self.parameters.pop("rng", None) is not None
        self._loaded = loaded or {}

    @property
    def title(self) -> str:
        return (inspect.getdoc(self._inner) or "").partition("\n")[0]

    def parameter(self, name: str) -> Parameter:
        if name in self.parameters:
            return self.parameters[name]
        if name == "rng":
            raise InputError("is made for each run: give a seed instead")
        if self._takes_any_name and name.isidentifier():
            return Parameter(name)
        raise InputError(f"{self.name} has no such parameter: {suggest(name, self.parameters)}")

    @cached_property
    def defaults(self) -> dict[str, Any]:
        values = {name: stored_default(parameter) for name, parameter in self.parameters.items()}
        return {name: value for name, value in values.items() if value is not REQUIRED}

    @cached_property
    def known_outputs(self) -> list[str]:
        """The outputs that can be told without a run: declared, or written out in a `return {...}`."""
        return list(dict.fromkeys([*self.declared.outputs, *self.declared.dims, *_returned_names(self._inner)]))

    @cached_property
    def _fingerprinted(self) -> tuple[dict[str, str], dict[str, Source]]:
        parts, sources = fingerprint(self.function, self._loaded)
        return {part: _CHANGED_BY_MODEL.get((part, value), value) for part, value in parts.items()}, sources

    @property
    def fingerprint(self) -> dict[str, str]:
        return self._fingerprinted[0]

    @property
    def sources(self) -> dict[str, Source]:
        return self._fingerprinted[1]

    @contextmanager
    def running_here(self) -> Iterator[None]:
        """A cache or counter that the model itself fills in this process is not a change to the model."""
        before = self.fingerprint
        try:
            yield
        finally:
            if any(part.startswith("function ") for part in before):
                for part, value in fingerprint(self.function, self.sources)[0].items():
                    if before.get(part, value) != value:
                        _CHANGED_BY_MODEL[part, value] = before[part]


def _returned_names(function: Any) -> Iterator[str]:
    try:
        nodes = list(ast.iter_child_nodes(ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]))
    except (OSError, TypeError, SyntaxError):
        return
    while nodes:
        match node := nodes.pop(0):
            case ast.Return(value=ast.Dict(keys=keys)):
                yield from (key.value for key in keys if isinstance(key, ast.Constant) and isinstance(key.value, str))
            case ast.Return(value=ast.Call(func=ast.Name(id="dict"), keywords=keywords)):
                yield from (keyword.arg for keyword in keywords if keyword.arg)
            case ast.FunctionDef() | ast.ClassDef():
                pass
            case _:
                nodes += ast.iter_child_nodes(node)
