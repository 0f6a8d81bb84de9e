"""The fingerprint as format 1 made it, to tell whether a model has changed since a folder of that format was written.

Its digests must stay as they are, misses included.
"""

import dis
from collections.abc import Iterator
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sweep.introspection.fingerprint.code import instructions
from sweep.introspection.fingerprint.contents import AS_RELEASED, Describer, Tangled
from sweep.introspection.fingerprint.dependencies import is_bookkeeping
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.fingerprint.parts import code_parts, general_parts
from sweep.introspection.fingerprint.sources import Source, is_users_module


def fingerprint(function: Any, known: dict[str, Source]) -> dict[str, str]:
    try:
        dependencies = _Dependencies(function)
    except Tangled:  # format 1 could not have finished, so this is not the model that it ran
        return {}
    return (
        dependencies.parts
        | general_parts(function, dependencies.parts)
        | code_parts(function, dependencies.modules, known)
    )


class _Dependencies(Describer):
    def __init__(self, function: Any) -> None:
        super().__init__(method=AS_RELEASED)
        self.parts: dict[str, str] = {}
        self.modules: set[str] = set()
        self._seen: set[int] = set()
        self._record("the model", self.describe(function))

    def _record(self, name: str, description: str) -> None:
        self.parts[name] = digest(self.parts.get(name, ""), description)

    def _module(self, module: ModuleType) -> str:
        self.modules.add(module.__name__)
        return module.__name__

    def _dict(self, table: dict[Any, Any]) -> str:
        return digest(*(self.describe(item) for pair in table.items() for item in pair))

    def _other(self, value: Any) -> str:
        if isinstance(value, PurePath):
            return value.name
        if isinstance(value, np.random.Generator | np.random.RandomState):
            return "generator"
        is_table = type(value).__module__.partition(".")[0] == "pandas" and hasattr(value, "to_csv")
        return self.describe(value.to_csv() if is_table else self._contents(value))

    def _class(self, kind: type) -> str:
        self.modules.add(kind.__module__)
        if is_users_module(kind.__module__) and id(kind) not in self._seen:
            self._seen.add(id(kind))
            members = {
                name: own for name, own in vars(kind).items() if name == "__signature__" or not is_bookkeeping(name)
            }
            self._record(f"class {kind.__qualname__}", self.describe((kind.__bases__, members)))
        return kind.__qualname__

    def _function(self, function: FunctionType) -> str:
        home = function.__globals__.get("__name__")
        self.modules.add(home or "")
        if id(function) in self._seen:
            return function.__qualname__
        self._seen.add(id(function))
        if not is_users_module(home):
            return digest(function.__qualname__, self.describe(getattr(function, "__wrapped__", None)))
        steps = list(instructions(function.__code__))
        defaults = self.describe((function.__defaults__, function.__kwdefaults__))
        code = (
            step.opname + ("" if isinstance(step.argval, CodeType) else self.describe(step.argval)) for step in steps
        )
        self._record(f"function {function.__qualname__}", digest(*code, defaults))
        package = ""
        for step in steps:
            if step.opname == "IMPORT_NAME":
                self.modules.add(package := step.argval)
            elif step.opname == "IMPORT_FROM":
                self.modules.add(f"{package}.{step.argval}")
        for name, value in _values_read(function, steps):
            description = self.describe(value)
            self._record(f"value of {name}", description)
        return function.__qualname__


def _values_read(function: FunctionType, steps: list[dis.Instruction]) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            yield name, cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    found: dict[str, Any] = {}
    path, value = "", None
    for step in steps:
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
            path, value = step.argval, function.__globals__[step.argval]
        elif (
            step.opname in ("LOAD_ATTR", "LOAD_METHOD")
            and isinstance(value, ModuleType)
            and is_users_module(value.__name__)
            and step.argval in vars(value)
        ):
            path, value = f"{path}.{step.argval}", vars(value)[step.argval]
        else:
            value = None
            continue
        if not path.endswith("__"):
            found[path] = value
    yield from found.items()
