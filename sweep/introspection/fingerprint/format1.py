"""The fingerprint as format 1 made it, to tell whether a model has changed since a folder of that format was written.

Its digests must stay as they are, misses included.
"""

import dis
from collections.abc import Iterator
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sweep.introspection.fingerprint.bytecode import ATTRIBUTE_READS, GLOBAL_READS, instructions_of
from sweep.introspection.fingerprint.contents import AS_RELEASED, Describer, Tangled, is_pandas_table
from sweep.introspection.fingerprint.dependencies import is_bookkeeping
from sweep.introspection.fingerprint.digests import digest
from sweep.introspection.fingerprint.parts import code_parts, general_parts
from sweep.introspection.fingerprint.sources import Source, is_users_module


def fingerprint(function: Any, known: dict[str, Source]) -> dict[str, str]:
    """Returns the digests by part. `known` are the user's modules as they were loaded."""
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
    """What a function reaches in memory, as far as format 1 followed it."""

    def __init__(self, function: Any) -> None:
        super().__init__(method=AS_RELEASED)
        self.parts: dict[str, str] = {}
        self.modules: set[str] = set()
        self._seen: set[int] = set()
        self._record_part("the model", self.describe(function))

    def _record_part(self, name: str, description: str) -> None:
        self.parts[name] = digest(self.parts.get(name, ""), description)

    def _describe_module(self, module: ModuleType) -> str:
        self.modules.add(module.__name__)
        return module.__name__

    def _describe_dict(self, table: dict[Any, Any]) -> str:
        return digest(*(self.describe(item) for pair in table.items() for item in pair))

    def _describe_instance(self, value: Any) -> str:
        if isinstance(value, PurePath):
            return value.name
        if isinstance(value, np.random.Generator | np.random.RandomState):
            return "generator"
        return self.describe(value.to_csv() if is_pandas_table(value) else self._contents_of(value))

    def _describe_class(self, kind: type) -> str:
        self.modules.add(kind.__module__)
        if is_users_module(kind.__module__) and id(kind) not in self._seen:
            self._seen.add(id(kind))
            members = {
                name: member
                for name, member in vars(kind).items()
                if name == "__signature__" or not is_bookkeeping(name)
            }
            self._record_part(f"class {kind.__qualname__}", self.describe((kind.__bases__, members)))
        return kind.__qualname__

    def _describe_function(self, function: FunctionType) -> str:
        module = function.__globals__.get("__name__")
        self.modules.add(module or "")
        if id(function) in self._seen:
            return function.__qualname__
        self._seen.add(id(function))
        if not is_users_module(module):
            return digest(function.__qualname__, self.describe(getattr(function, "__wrapped__", None)))
        instructions = list(instructions_of(function.__code__))
        defaults = self.describe((function.__defaults__, function.__kwdefaults__))
        code = [self._describe_instruction(instruction) for instruction in instructions]
        self._record_part(f"function {function.__qualname__}", digest(*code, defaults))
        self._note_imports(instructions)
        for name, value in _values_read(function, instructions):
            self._record_part(f"value of {name}", self.describe(value))
        return function.__qualname__

    def _describe_instruction(self, instruction: dis.Instruction) -> str:
        if isinstance(instruction.argval, CodeType):
            return instruction.opname
        return instruction.opname + self.describe(instruction.argval)

    def _note_imports(self, instructions: list[dis.Instruction]) -> None:
        package = ""
        for instruction in instructions:
            if instruction.opname == "IMPORT_NAME":
                package = instruction.argval
                self.modules.add(package)
            elif instruction.opname == "IMPORT_FROM":
                self.modules.add(f"{package}.{instruction.argval}")


def _values_read(function: FunctionType, instructions: list[dis.Instruction]) -> Iterator[tuple[str, Any]]:
    """Yields the name and value of each variable in the function's closure, and then of each global that it reads."""
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            yield name, cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    values: dict[str, Any] = {}
    dotted_name = ""
    value: Any = None
    for instruction in instructions:
        name = instruction.argval
        if instruction.opname in GLOBAL_READS and name in function.__globals__:
            dotted_name = name
            value = function.__globals__[name]
        elif instruction.opname in ATTRIBUTE_READS and _is_users_module_with(value, name):
            dotted_name = f"{dotted_name}.{name}"
            value = vars(value)[name]
        else:
            value = None
            continue
        if not dotted_name.endswith("__"):
            values[dotted_name] = value
    yield from values.items()


def _is_users_module_with(value: Any, attribute: str) -> bool:
    return isinstance(value, ModuleType) and is_users_module(value.__name__) and attribute in vars(value)
