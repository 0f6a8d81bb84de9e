"""A function, read as a model: its parameters, outputs and fingerprint."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep.errors import InputError, suggest
from sweep.introspection.declaration import declaration
from sweep.introspection.external_model import ExternalModel
from sweep.introspection.fingerprint import format1
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.fingerprint.libraries import library_versions
from sweep.introspection.fingerprint.parts import fingerprint, home_of, python_part
from sweep.introspection.fingerprint.sources import Source, imported_by
from sweep.introspection.signature.annotations import options_of, signature_of
from sweep.introspection.signature.fields import fields_of, split_name, starting_point
from sweep.introspection.signature.parameters import REQUIRED, Parameter, read_parameters, stored_default
from sweep.introspection.values import ObjectValue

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
            kinds = [parameter.kind for parameter in signature_of(function).parameters.values()]
        except (TypeError, ValueError):
            raise InputError(f"{self.name} has no signature to read: wrap it in a function of your own") from None
        self.external = function if isinstance(function, ExternalModel) else None
        self._takes_any_name = self.external.takes_any_name if self.external else inspect.Parameter.VAR_KEYWORD in kinds
        self.parameters = read_parameters(function)
        self.takes_rng = not self.external and self.parameters.pop("rng", None) is not None
        self._loaded = loaded or {}
        if (seed := self.declared.seed) and seed not in self.parameters and not self._takes_any_name:
            raise InputError(f"seed: {self.name} has no parameter {seed!r}: {suggest(seed, self.parameters)}")

    @property
    def title(self) -> str:
        return (inspect.getdoc(self._inner) or "").partition("\n")[0]

    @property
    def is_catalogue(self) -> bool:
        return bool(self.reference) and ":" not in self.reference

    @cached_property
    def home(self) -> Path:
        return self.external.home if self.external else home_of(self.function)

    def parameter(self, name: str, base: Any = REQUIRED) -> Parameter:
        """`base` is the value of `config` in which to look for `config.K`, if it is not the default."""
        if name in self.parameters:
            return self.parameters[name]
        if name == "rng" and not self.external:
            raise InputError("is made for each run: give a seed instead")
        if self._takes_any_name and name.isidentifier():
            return Parameter(name, takes_missing=self.external is not None)
        root, path = split_name(name, self.parameters)
        if self.external and self._takes_any_name and root not in self.parameters:
            return Parameter(name, takes_missing=True)
        if path and (root in self.parameters or self._takes_any_name):
            return self._field(self.parameter(root), path, base.value if isinstance(base, ObjectValue) else base)
        raise InputError(f"{self.name} has no such parameter: {suggest(name, self.parameters)}")

    def _field(self, root: Parameter, path: str, base: Any) -> Parameter:
        name, annotation, value = root.name, root.annotation, root.default if base is REQUIRED else base
        while path:
            holder = starting_point(annotation, value)
            if self.external and not isinstance(holder, Mapping):
                raise InputError(f"the fields of {name} are not known before a run: fix {name} to a table of them too")
            known = fields_of(holder)
            step, path = split_name(path, known)
            if step not in known and not (isinstance(holder, dict) and not holder):
                raise InputError(f"{name} has no such field: {suggest(step, known)}")
            name, (annotation, value) = f"{name}.{step}", known.get(step, (Any, REQUIRED))
        return replace(root, name=name, annotation=annotation, default=value)

    @property
    def seed_name(self) -> str:
        """The parameter that could take a run's seed, if any. A `seed` of 0.5 or "wheat" is something else."""
        if self.declared.seed or not (own := self.parameters.get("seed")):
            return self.declared.seed
        is_other = set(options_of(own.annotation)) - {type(None)} <= {float, str, bool}
        return "seed" if not is_other and (own.default in (None, REQUIRED) or type(own.default) is int) else ""

    def wants_seed(self, replicated: bool) -> bool:
        """Whether each run gets its own, if the user sets none."""
        if not self.seed_name:
            return False
        default = self.parameter(self.seed_name).default
        if self.takes_rng and not self.declared.seed:  # its numbers come from there, and must stay the same
            return default is REQUIRED
        return replicated or default is None or default is REQUIRED

    @property
    def wants_workdir(self) -> bool:
        own = self.parameters.get("workdir")
        return own is not None and (own.default is REQUIRED or (own.default is None and bool(self.declared.keep)))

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
        parts, sources = fingerprint(self.function, self._loaded, self.home)
        return _as_before_its_runs(parts), sources

    @property
    def fingerprint(self) -> dict[str, str]:
        return self._fingerprinted[0]

    @property
    def fingerprint_of_format_1(self) -> dict[str, str]:
        return format1.fingerprint(self.function, self.sources)

    @property
    def sources(self) -> dict[str, Source]:
        return self._fingerprinted[1]

    @property
    def libraries(self) -> dict[str, str]:
        if self.external and not self.external.python_functions:
            return self.external.versions()
        own = self.external.versions() if self.external else {}
        return library_versions({*Dependencies(python_part(self.function)).modules, *imported_by(self.sources)}) | own

    @contextmanager
    def running_here(self) -> Iterator[None]:
        """A cache or counter that the model itself fills in this process is not a change to the model."""
        before = self.fingerprint
        try:
            yield
        finally:
            if any(part.startswith("function ") for part in before):
                for part, value in fingerprint(self.function, self.sources, self.home)[0].items():
                    if before.get(part, value) != value:
                        _CHANGED_BY_MODEL[part, value] = before[part]


def _as_before_its_runs(parts: dict[str, str]) -> dict[str, str]:
    return {part: _CHANGED_BY_MODEL.get((part, value), value) for part, value in parts.items()}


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
