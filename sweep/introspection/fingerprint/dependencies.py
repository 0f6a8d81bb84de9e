"""What a function reaches in memory: its own code, the user's other functions, and the values that they read."""

import ast
import dis
import functools
import re
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import UUID

from sweep.introspection.fingerprint import code
from sweep.introspection.fingerprint.contents import AS_IT_IS, DEEPEST, GENERATORS, GLOBAL_GENERATORS, Describer, Method
from sweep.introspection.fingerprint.digests import LATE, digest
from sweep.introspection.fingerprint.sources import is_users_module

_CLASS_BOOKKEEPING = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl", "__slotnames__"),
}
_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
_MODULE_NAME = re.compile(r"[^\W\d]\w*(\.\w+)*")
_IMPORTERS = {"import_module", "__import__"}
# A name made with one of these is each process's own, and must stay so.
_SCRATCH = {
    *("getpid", "gethostname", "uuid1", "uuid4", "token_hex"),
    *("mkdtemp", "mkstemp", "mktemp", "TemporaryDirectory", "NamedTemporaryFile"),
}

# The module; the class or function in it, if any; the attribute. Alike in every process.
Key = tuple[str, str, str]


@dataclass(frozen=True)
class Setting:
    """A value that a model reads from a module, class or function, and that may have been set after import."""

    value: Any
    digest: str
    put: Callable[[Any], None]


def is_bookkeeping(name: str) -> bool:
    return name in _CLASS_BOOKKEEPING or name.startswith(("__annotat", "__dataclass", "__pydantic", "__signature"))


class Dependencies(Describer):
    """Walks out from a function. Works where there is no file to read, as in a notebook or a closure."""

    def __init__(
        self,
        function: Any,
        *others: Any,
        portable: bool = False,
        home: Path | None = None,
        mirror: str = "",
        method: Method = AS_IT_IS,
    ) -> None:
        """If `portable`, code counts as it was written rather than as it was compiled."""
        super().__init__(home, mirror, method)
        self._portable = portable
        self.parts: dict[str, str] = {}  # what was reached, in the user's words → its digest
        self.settings: dict[Key, list[Setting]] = {}
        self._owners: dict[tuple[str, str], list[Any]] = {}  # the namespaces and classes that were met
        self.modules: set[str] = set()
        self.whole_modules: set[str] = set()  # those whose names are looked up in ways that cannot be followed
        self.names: set[str] = set()
        self.library_classes: set[type] = set()
        self.generators: dict[str, Any] = {}
        self.sentinels: dict[int, Any] = {}  # objects that the code may recognise by their identity
        self._seen: dict[Any, Any] = {}
        self._namesakes: Counter[tuple[str, str]] = Counter()
        self._late: list[tuple[str, set[str]]] = []
        self._put_off: deque[Callable[[], None]] = deque()
        self._code_digests: dict[tuple[int, bool], tuple[CodeType, str]] = {}
        self._suffix = ""
        try:
            self._record("the model", self.describe(function))
            self.describe(others)
            self._catch_up()
            self._read_late_imports()
        finally:
            self.finish()

    def _read_late_imports(self) -> None:
        self._suffix = LATE
        while self._late:
            name, used = self._late.pop(0)
            if name in sys.modules and is_users_module(name):
                self._note(vars(sys.modules[name]))
                self._read_some(vars(sys.modules[name]), used)
                self._catch_up()

    def _follow(self, walk: Callable[..., None], *arguments: Any) -> None:
        """Walks a function, class or module: later, if a graph is half described or the recursion is deep."""
        if self._open_graphs or (len(self._enclosing) > DEEPEST and not self._method.cuts_trees):
            self._put_off.append(functools.partial(walk, *arguments))
        else:
            walk(*arguments)

    def _catch_up(self) -> None:
        while self._put_off:
            self._put_off.popleft()()

    def lacking(self, key: Key) -> list[Callable[[Any], None]]:
        """How to set it, on each module or class of that name that has no such attribute."""
        return [
            functools.partial(
                owner.__setitem__ if isinstance(owner, dict) else functools.partial(setattr, owner), key[2]
            )
            for owner in self._owners.get(key[:2], ())
            if key[2] not in (owner if isinstance(owner, dict) else vars(owner))
        ]

    def _first_time(self, key: Any, value: Any) -> bool:
        is_new = key not in self._seen
        self._seen[key] = value  # held, so that its id is not given to another
        return is_new

    def _record(self, name: str, description: str) -> None:
        # Two closures or lambdas may share a name.
        self.parts[name + self._suffix] = digest(self.parts.get(name + self._suffix, ""), description)

    def _setting(self, key: Key, value: Any, put: Callable[[Any], None], reading: str = "") -> str:
        outer, self._reading = self._reading, reading
        description = self.describe(value)
        self._reading = outer
        origin = value.__module__ if isinstance(value, FunctionType | type) else ""
        self.settings.setdefault(key, []).append(Setting(value, digest(description, origin or ""), put))
        return description

    def _other(self, value: Any) -> str:
        if isinstance(value, GENERATORS):
            if not any(value is own for own in GLOBAL_GENERATORS):
                self.generators[self._reading or "in a default"] = value
        elif self._reading and type(value).__eq__ is object.__eq__:
            self.sentinels[id(value)] = value
        return super()._other(value)

    def _module(self, module: ModuleType) -> str:
        self.modules.add(module.__name__)
        if is_users_module(module.__name__):
            self._follow(self._read_all, vars(module))
        return self._name_of(vars(module))

    def _name_of(self, namespace: dict[str, Any]) -> str:
        """A module's name, alike in every process. pysd, for one, loads each model under a random name."""
        name, file = namespace.get("__name__", ""), namespace.get("__file__")
        if self._method.names_by_file and file and name not in sys.modules:
            return Path(file).stem
        return name

    def _class(self, kind: type) -> str:
        if self._first_time(id(kind), kind):
            self.modules.add(kind.__module__)
            if is_users_module(kind.__module__):
                self._follow(self._walk_class, kind)
            else:
                self.library_classes.add(kind)
        return kind.__qualname__

    def _walk_class(self, kind: type) -> None:
        home, name = kind.__module__, kind.__qualname__
        self.names.add(name.partition(".")[0])
        self._owners.setdefault((home, name), []).append(kind)
        members = []
        for member, value in list(vars(kind).items()):
            if is_bookkeeping(member):
                continue
            if member == "__static_attributes__":  # which Python 3.13.0 lists in another order in each process
                value = tuple(sorted(value))
            put = functools.partial(setattr, kind, member)
            members.append(member + self._setting((home, name, member), value, put, f"{name}.{member}"))
        if "__pydantic_fields__" in vars(kind) and not self._method.cuts_trees:  # which keeps the defaults to itself
            fields = vars(kind)["__pydantic_fields__"]
            members.append(
                self.describe({key: (field.default, field.default_factory) for key, field in fields.items()})
            )
        self._record(f"class {name}", digest(self.describe(kind.__bases__), *members))

    def _function(self, function: FunctionType) -> str:
        home, name = function.__globals__.get("__name__") or "", function.__qualname__
        self.modules.add(home)
        if not is_users_module(home):
            variants = list(getattr(function, "registry", {}).values())  # of functools.singledispatch
            return digest(name, self.describe([getattr(function, "__wrapped__", None), *variants]))
        if self._first_time(id(function), function):
            self._follow(self._walk, function, home)
        return digest(name, self._code(function, self._portable)) if "<lambda>" in name else name

    def _code(self, function: FunctionType, as_written: bool) -> str:
        compiled = function.__code__
        key = id(compiled), as_written
        if key not in self._code_digests:  # many closures may share it
            written = code.as_written(compiled, function.__globals__) if as_written else None
            parts = [written] if written else code.as_compiled(compiled, Describer().describe)
            self._code_digests[key] = compiled, digest(*parts)
        return self._code_digests[key][1]

    def _walk(self, function: FunctionType, home: str) -> None:
        name = function.__qualname__
        self._namesakes[home, name] += 1
        count = self._namesakes[home, name]
        owner = f"{name}()" if count == 1 else f"{name}() number {count}"
        self.names.add(name.partition(".")[0])
        put_code = functools.partial(setattr, function, "__code__")
        self.settings[home, owner, "__code__"] = [Setting(function.__code__, self._code(function, False), put_code)]
        attributes = {key: value for key, value in vars(function).items() if not key.startswith("__")}
        described = [
            self._setting((home, owner, key), value, put)
            for key, value, put in (
                ("__defaults__", function.__defaults__, functools.partial(setattr, function, "__defaults__")),
                ("__kwdefaults__", function.__kwdefaults__, functools.partial(setattr, function, "__kwdefaults__")),
                ("__dict__", attributes, vars(function).update),
            )
        ]
        self._record(f"function {name}", digest(self._code(function, self._portable), *described))
        for key, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not assigned yet
                put = functools.partial(setattr, cell, "cell_contents")
                self._record(f"value of {key}", self._setting((home, owner, key), cell.cell_contents, put, key))
        steps = list(code.instructions(function.__code__))
        used = {step.argval for step in steps if isinstance(step.argval, str)}
        self.names |= used
        self._follow_globals(function.__globals__, steps)
        for module in _imports(function.__globals__, steps, used):
            self.modules.add(module)
            self._late.append((module, used))
            if used & {"getattr", "vars", *_IMPORTERS}:
                self.whole_modules.add(module)
        if used & {"globals", "eval", "exec"} or {"modules", "__name__"} <= used:
            self._read_all(function.__globals__)
            self._read_some(function.__globals__, used)

    def _follow_globals(self, namespace: dict[str, Any], steps: list[dis.Instruction]) -> None:
        self._note(namespace)
        for position, step in enumerate(steps):
            if step.opname not in ("LOAD_GLOBAL", "LOAD_NAME") or step.argval not in namespace:
                continue
            holder, name, path = namespace, step.argval, step.argval
            for attribute in steps[position + 1 : position + 9]:
                module = holder[name]
                if not isinstance(module, ModuleType) or attribute.opname not in (*_ATTRIBUTE, "STORE_ATTR"):
                    break
                self.modules.add(module.__name__)
                self._note(vars(module))
                holder, name, path = vars(module), attribute.argval, f"{path}.{attribute.argval}"
                if name not in holder:
                    break
            if name not in holder:
                continue
            if holder is namespace or is_users_module(holder["__name__"]):
                self._read(holder, name, path)
            elif isinstance(holder[name], type | FunctionType):
                self.describe(holder[name])

    def _note(self, namespace: dict[str, Any]) -> None:
        if self._first_time(id(namespace), namespace):
            self._owners.setdefault((namespace.get("__name__", ""), ""), []).append(namespace)

    def _read(self, namespace: dict[str, Any], name: str, path: str) -> None:
        home = namespace.get("__name__", "")
        if name.endswith("__") or not self._first_time((id(namespace), name), namespace):
            return
        self._note(namespace)
        self.names.add(name)
        made_by, scratch = _assignments(namespace)
        value = namespace[name]
        if name in scratch and (isinstance(value, str | int | PurePath | UUID) or type(value).__module__ == "tempfile"):
            return
        description = self._setting((home, "", name), value, functools.partial(namespace.__setitem__, name), path)
        if isinstance(value, GENERATORS):  # most keep no record of their seed
            description += made_by.get(name, "")
        self._record(f"value of {path}", description)

    def _read_some(self, namespace: dict[str, Any], names: Iterable[str]) -> None:
        for name in sorted(namespace.keys() & names):
            if not isinstance(namespace[name], ModuleType):
                self._read(namespace, name, f"{self._name_of(namespace)}.{name}")

    def _read_all(self, namespace: dict[str, Any]) -> None:
        home = namespace.get("__name__", "")
        self.whole_modules.add(home)
        names = list(namespace)
        if home == "__main__":  # which also holds the sweep itself, and its results
            names = [
                name
                for name, value in namespace.items()
                if callable(value)
                and getattr(value, "__module__", None) == home
                and "sweep" not in getattr(getattr(value, "__code__", None), "co_names", ())
            ]
        self._read_some(namespace, names)


def _imports(namespace: dict[str, Any], steps: list[dis.Instruction], used: set[str]) -> Iterator[str]:
    """The modules that a function may import as it runs."""
    package = ""
    for position, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError, TypeError):
                level = steps[position - 2].argval
                yield (package := resolve_name("." * level + step.argval, namespace.get("__package__")))
        elif step.opname == "IMPORT_FROM":
            yield f"{package}.{step.argval}"
        elif used & _IMPORTERS and step.opname == "LOAD_CONST" and _MODULE_NAME.fullmatch(step.argrepr[1:-1]):
            yield str(step.argval)


def _assignments(namespace: dict[str, Any]) -> tuple[dict[str, str], set[str]]:
    return _read_assignments(tuple(code.assignments(namespace.get("__file__") or "")))


@functools.lru_cache(64)
def _read_assignments(nodes: tuple[ast.Assign | ast.AnnAssign, ...]) -> tuple[dict[str, str], set[str]]:
    """How a module's file makes each of its names, and which of those are a process's own."""
    made_by, scratch = dict[str, str](), set[str]()
    for node in nodes:
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        pairs = [(target, node.value or target)]
        if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
            pairs = list(zip(target.elts, node.value.elts, strict=False))
        for names, value in pairs:
            made_by |= dict.fromkeys(code.names_bound(names), ast.unparse(value))
            if code.names_used(value) & (_SCRATCH | scratch):
                scratch |= code.names_bound(names)
    return made_by, scratch
