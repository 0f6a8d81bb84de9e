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
from sweep.introspection.external_model import ExternalModel, python_part
from sweep.introspection.fingerprint import format1
from sweep.introspection.fingerprint.contents import FOR_FINGERPRINTS, Method
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.fingerprint.libraries import library_versions
from sweep.introspection.fingerprint.parts import fingerprint, home_of
from sweep.introspection.fingerprint.sources import Source, imported_by
from sweep.introspection.signature.annotations import options_of, signature_of
from sweep.introspection.signature.fields import fields_of, split_name, starting_point
from sweep.introspection.signature.parameters import REQUIRED, Parameter, read_parameters, stored_default
from sweep.introspection.values import ObjectValue

# (part, digest after the model ran in this process) → digest before
_CHANGED_BY_MODEL: dict[tuple[str, str], str] = {}


class Model:
    """A Python function or an external model, with all that can be told about it without running it.

    Args:
        function: The function, or an `ExternalModel`.
        reference: Text that finds the function again from any folder. It is empty where nothing can, as in a notebook.
        loaded: The user's modules as they were when the function was loaded.
    """

    def __init__(self, function: Callable[..., Any], reference: str = "", loaded: dict[str, Source] | None = None):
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
        self._loaded = loaded or {}
        if self.external:
            self._takes_any_name = self.external.takes_any_name
            self.parameters = dict(self.external.parameters)
            self.takes_rng = False
        else:
            self._takes_any_name = inspect.Parameter.VAR_KEYWORD in kinds
            self.parameters = read_parameters(function)
            self.takes_rng = self.parameters.pop("rng", None) is not None
        seed = self.declared.seed
        if seed and seed not in self.parameters and not self._takes_any_name:
            raise InputError(f"seed: {self.name} has no parameter {seed!r}: {suggest(seed, self.parameters)}")

    @property
    def title(self) -> str:
        """The first line of its docstring."""
        return (inspect.getdoc(self._inner) or "").partition("\n")[0]

    @property
    def is_catalogue(self) -> bool:
        """Whether it is one of sweep's own models, which are referred to by a bare name."""
        return bool(self.reference) and ":" not in self.reference

    @cached_property
    def home(self) -> Path:
        """The folder from which its declared files are named."""
        return self.external.home if self.external else home_of(self.function)

    def parameter(self, name: str, base: Any = REQUIRED) -> Parameter:
        """Returns the parameter or field of that name, or raises InputError.

        `base` is the value of `config` in which to look for `config.K`, if it is not the default.
        """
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
            base_object = base.value if isinstance(base, ObjectValue) else base
            return self._field(self.parameter(root), path, base_object)
        raise InputError(f"{self.name} has no such parameter: {suggest(name, self.parameters)}")

    def _field(self, root: Parameter, path: str, base: Any) -> Parameter:
        """Follows a dotted path from a parameter to one of its fields."""
        name = root.name
        annotation = root.annotation
        value = root.default if base is REQUIRED else base
        while path:
            holder = starting_point(annotation, value)
            if self.external and not isinstance(holder, Mapping):
                raise InputError(f"the fields of {name} are not known before a run: fix {name} to a table of them too")
            fields = fields_of(holder)
            field_name, path = split_name(path, fields)
            takes_any_field = isinstance(holder, dict) and not holder
            if field_name not in fields and not takes_any_field:
                raise InputError(f"{name} has no such field: {suggest(field_name, fields)}")
            name = f"{name}.{field_name}"
            annotation, value = fields.get(field_name, (Any, REQUIRED))
        return replace(root, name=name, annotation=annotation, default=value)

    @property
    def seed_name(self) -> str:
        """The parameter that could take a run's seed, if any. A `seed` of 0.5 or "wheat" is something else."""
        if self.declared.seed:
            return self.declared.seed
        seed = self.parameters.get("seed")
        if seed is None:
            return ""
        types = set(options_of(seed.annotation)) - {type(None)}
        if types <= {float, str, bool}:
            return ""
        has_fitting_default = seed.default in (None, REQUIRED) or type(seed.default) is int
        return "seed" if has_fitting_default else ""

    def wants_seed(self, replicated: bool) -> bool:
        """Tells whether each run is passed a seed of its own, if the user sets none."""
        if not self.seed_name:
            return False
        default = self.parameter(self.seed_name).default
        if self.takes_rng and not self.declared.seed:  # its numbers come from there, and must stay the same
            return default is REQUIRED
        return replicated or default is None or default is REQUIRED

    @property
    def wants_workdir(self) -> bool:
        """Whether each run is passed a folder of its own, as `workdir`."""
        workdir = self.parameters.get("workdir")
        if workdir is None:
            return False
        return workdir.default is REQUIRED or (workdir.default is None and bool(self.declared.keep))

    @property
    def wants_checkpoint(self) -> bool:
        """Whether each run is passed a folder that lasts from one try to the next, as `checkpoint`."""
        return self._has_no_default("checkpoint")

    @property
    def wants_cores(self) -> bool:
        """Whether this is a program that is told its number of cores, as {cores}."""
        return self.external is not None and self.external.can_take_cores and self._has_no_default("cores")

    def _has_no_default(self, name: str) -> bool:
        return name in self.parameters and self.parameters[name].default is REQUIRED

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The defaults that can be recorded, by parameter."""
        values = {name: stored_default(parameter) for name, parameter in self.parameters.items()}
        return {name: value for name, value in values.items() if value is not REQUIRED}

    @cached_property
    def known_outputs(self) -> list[str]:
        """The outputs that can be told without a run: declared, or written out in a `return {...}`."""
        return list(dict.fromkeys([*self.declared.outputs, *self.declared.dims, *_returned_names(self._inner)]))

    @cached_property
    def _fingerprinted(self) -> tuple[dict[str, str], dict[str, Source]]:
        parts, sources = self._take_fingerprint(self._loaded, FOR_FINGERPRINTS)
        return _as_before_its_runs(parts), sources

    @property
    def fingerprint(self) -> dict[str, str]:
        """The digests of all that decides its results, by part."""
        return self._fingerprinted[0]

    def current_fingerprint(self, method: Method = FOR_FINGERPRINTS) -> dict[str, str]:
        """Takes the fingerprint afresh, of the values that the model holds at this moment."""
        parts, _ = self._take_fingerprint(self.sources, method)
        return parts

    def _take_fingerprint(self, known: dict[str, Source], method: Method) -> tuple[dict[str, str], dict[str, Source]]:
        if not self.external:
            return fingerprint(self.function, known, self.home, method)
        if not self.external.python_functions:
            return self.external.fingerprint(), {}
        parts, sources = fingerprint(self.external.python_functions, known, self.home, method)
        return parts | self.external.fingerprint(), sources

    @property
    def fingerprint_of_format_1(self) -> dict[str, str]:
        return format1.fingerprint(self.function, self.sources)

    @property
    def sources(self) -> dict[str, Source]:
        """The user's modules that it needs, by name."""
        return self._fingerprinted[1]

    @property
    def libraries(self) -> dict[str, str]:
        """The versions of the installed software that it uses, by name."""
        external_versions = self.external.versions() if self.external else {}
        if self.external and not self.external.python_functions:
            return external_versions
        modules = Dependencies(python_part(self.function)).modules | imported_by(self.sources)
        return library_versions(modules) | external_versions

    @contextmanager
    def running_here(self) -> Iterator[None]:
        """Wraps runs in this process, so that a cache or counter that they fill is not taken for a changed model."""
        before = self.fingerprint
        try:
            yield
        finally:
            if any(part.startswith("function ") for part in before):
                for part, digest in self.current_fingerprint().items():
                    if part in before and before[part] != digest:
                        _CHANGED_BY_MODEL[part, digest] = before[part]


def _as_before_its_runs(parts: dict[str, str]) -> dict[str, str]:
    return {part: _CHANGED_BY_MODEL.get((part, digest), digest) for part, digest in parts.items()}


def _returned_names(function: Any) -> Iterator[str]:
    """Yields the keys that the function's source writes out in `return {...}` or `return dict(...)`."""
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, TypeError, SyntaxError):
        return
    nodes = list(ast.iter_child_nodes(definition))
    while nodes:
        node = nodes.pop(0)
        match node:
            case ast.Return(value=ast.Dict(keys=keys)):
                yield from (key.value for key in keys if isinstance(key, ast.Constant) and isinstance(key.value, str))
            case ast.Return(value=ast.Call(func=ast.Name(id="dict"), keywords=keywords)):
                yield from (keyword.arg for keyword in keywords if keyword.arg)
            case ast.FunctionDef() | ast.ClassDef():
                pass  # what these return is not the model's result
            case _:
                nodes += ast.iter_child_nodes(node)
