"""What a function reaches in memory: its own code, the user's other functions, and the values that they read."""

import dis
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from sweep.model.sources import is_users

_DEEPEST = 40
_CLASS_BOOKKEEPING = {
    "__module__",
    "__doc__",
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "_abc_impl",
    "__slotnames__",
}


def digest(*parts: str | bytes) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
        hashed.update(b"\0")
    return hashed.hexdigest()[:16]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for instruction in dis.get_instructions(code):
        yield instruction
        if isinstance(instruction.argval, CodeType):
            yield from _instructions(instruction.argval)


def _is_users_module(name: str | None) -> bool:
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return True
    path = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return path is not None and is_users(name or "", path)


class Reach:
    """Walks out from a function. Works where there is no file to read, as in a notebook or a closure."""

    def __init__(self, function: Any) -> None:
        self.parts: dict[str, str] = {}  # what was reached, in the user's words → its digest
        self.modules: set[str] = set()
        self._functions: set[int] = set()
        self._open: list[int] = []
        self._record("the model", self.describe(function))

    def _record(self, name: str, description: str) -> None:
        # Two closures or lambdas may share a name.
        self.parts[name] = digest(self.parts.get(name, ""), description)

    def describe(self, value: Any) -> str:
        if value is None or isinstance(value, int | float | complex | str | bytes | range):
            return repr(value)
        if id(value) in self._open or len(self._open) > _DEEPEST:
            return "…"
        self._open.append(id(value))
        try:
            return self._describe_object(value)
        finally:
            self._open.pop()

    def _describe_object(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, list | tuple):
            return digest(self._class(type(value)), *map(self.describe, value))
        if isinstance(value, set | frozenset):
            return digest(*sorted(map(self.describe, value)))
        if isinstance(value, dict):
            return digest(*(self.describe(item) for pair in value.items() for item in pair))
        if type(value) is np.ndarray or isinstance(value, np.generic):
            content = self.describe(value.tolist()) if value.dtype.hasobject else value.tobytes()
            return digest(str(value.dtype), str(value.shape), content)
        if isinstance(value, PurePath):
            return value.name  # moving a project is not a change
        if isinstance(value, np.random.Generator | np.random.RandomState):
            return "generator"
        return self.describe(self._contents(value))

    def _contents(self, value: Any) -> Any:
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property | functools.cached_property):
            return getattr(value, "fget", None) or getattr(value, "func", None)
        library = type(value).__module__.partition(".")[0]
        if library == "pandas" and hasattr(value, "to_csv"):
            return value.to_csv()
        if library == "xarray" and hasattr(value, "to_dict"):
            return value.to_dict(data="array")
        if library == "numba" and hasattr(value, "_dispatcher"):  # @vectorize
            value = value._dispatcher
        try:
            # numba's dispatchers, functools' caches, static and class methods
            wrapped = getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)
            if wrapped is not None:
                return wrapped
            reduced = value.__reduce_ex__(4)
            return [list(part) if isinstance(part, Iterator) else part for part in reduced]
        except Exception:  # a lock, an open file, a handle on another language: only its kind is known
            return type(value), getattr(value, "__dict__", None) if _is_users_module(type(value).__module__) else None

    def _class(self, kind: type) -> str:
        self.modules.add(kind.__module__)
        if _is_users_module(kind.__module__) and id(kind) not in self._functions:
            self._functions.add(id(kind))
            members = {
                name: member
                for name, member in vars(kind).items()
                if name not in _CLASS_BOOKKEEPING and not name.startswith(("__annotat", "__dataclass", "__pydantic"))
            }
            self._record(f"class {kind.__qualname__}", self.describe((kind.__bases__, members)))
        return kind.__qualname__

    def _function(self, function: FunctionType) -> str:
        home = function.__globals__.get("__name__")
        self.modules.add(home or "")
        if id(function) in self._functions:
            return function.__qualname__
        self._functions.add(id(function))
        if not _is_users_module(home):
            return digest(function.__qualname__, self.describe(getattr(function, "__wrapped__", None)))
        steps = [step for step in _instructions(function.__code__) if step.opname not in ("NOP", "EXTENDED_ARG")]
        code = (step.opname + self._argument(step) for step in steps)
        defaults = self.describe((function.__defaults__, function.__kwdefaults__))
        self._record(f"function {function.__qualname__}", digest(*code, defaults))
        self._follow_imports(steps)
        for name, value in self._values_read(function, steps):
            description = self.describe(value)
            self._record(f"value of {name}", description)
        return function.__qualname__

    def _argument(self, step: dis.Instruction) -> str:
        return "" if isinstance(step.argval, CodeType) else self.describe(step.argval)

    def _follow_imports(self, steps: list[dis.Instruction]) -> None:
        package = ""
        for step in steps:
            if step.opname == "IMPORT_NAME":
                package = step.argval
                self.modules.add(package)
            elif step.opname == "IMPORT_FROM":
                self.modules.add(f"{package}.{step.argval}")

    def _values_read(self, function: FunctionType, steps: list[dis.Instruction]) -> Iterator[tuple[str, Any]]:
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
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
                if not _is_users_module(value.__name__) or step.argval not in vars(value):
                    value = None
                    continue
                path, value = f"{path}.{step.argval}", vars(value)[step.argval]
            else:
                value = None
                continue
            if not path.endswith("__"):  # __file__, __name__
                found[path] = value
        yield from found.items()
