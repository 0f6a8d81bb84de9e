"""Finds what a function reaches in memory: its code, the user's other code, and the values that these read.

Describing a value leads to the functions, classes and modules in it. Each that is the user's is *walked*: its code
and the values that it reads are described in turn, and recorded as parts of the fingerprint. Of installed code, only
the name is noted. The order of the walk enters the digests, so it must not change.
"""

import dis
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from sweep.introspection.fingerprint import bytecode
from sweep.introspection.fingerprint.assignments import assignments_of
from sweep.introspection.fingerprint.code import as_written
from sweep.introspection.fingerprint.contents import AS_IT_IS, Describer
from sweep.introspection.fingerprint.digests import LATE, digest
from sweep.introspection.fingerprint.generators import GENERATORS, GLOBAL_GENERATORS
from sweep.introspection.fingerprint.sources import is_users_module
from sweep.introspection.fingerprint.walk import DEEPEST, Method

_BOOKKEEPING = {"__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "_abc_impl", "__slotnames__"}
_BOOKKEEPING_PREFIXES = ("__annotat", "__dataclass", "__pydantic", "__signature")
_MOST_DOTS = 8  # that are followed in `package.module.name`
_ATTRIBUTE_USES = (*bytecode.ATTRIBUTE_READS, "STORE_ATTR")

Namespace = dict[str, Any]  # a module's globals
Setter = Callable[[Any], None]


class Key(NamedTuple):
    """Where a setting is, in terms that are alike in every process."""

    module: str
    owner: str  # a class as "Stock", a function as "grow()", or "" for the module itself
    attribute: str


@dataclass(frozen=True)
class Setting:
    """A value that a model reads from a module, class or function, and that may have been set after import."""

    value: Any
    digest: str
    put: Setter  # puts another value in its place


def is_bookkeeping(name: str) -> bool:
    """Tells whether an attribute of a class is one that Python or a library keeps, and that decides no result."""
    return name in _BOOKKEEPING or name.startswith(_BOOKKEEPING_PREFIXES)


class Dependencies(Describer):
    """All that a function reaches, found when this is made. It needs no file, so it works in a notebook too.

    Args:
        function: The function, or any other value, to start from.
        *others: Further values to walk, such as those of parameters.
        portable: Whether code counts as it was written, rather than as it was compiled.
        home: See `Describer`.
        mirror: See `Describer`.
        method: See `Describer`.

    Attributes:
        parts: The digest of each thing that was reached, under a name for the user, such as "function grow".
        settings: The values that were read, by where they are. Several places may share a key.
        modules: The names of the modules that were reached, installed ones too.
        whole_modules: Those of them in which names are looked up in ways that cannot be followed.
        names: Every name that the user's code mentions.
        library_classes: The installed classes that were reached.
        generators: The random generators that were reached, but for the global ones, by the name that they are read as.
        sentinels: The objects that the code may recognise by their identity, by id.
    """

    def __init__(
        self,
        function: Any,
        *others: Any,
        portable: bool = False,
        home: Path | None = None,
        mirror: str = "",
        method: Method = AS_IT_IS,
    ) -> None:
        super().__init__(home, mirror, method)
        self.parts: dict[str, str] = {}
        self.settings: dict[Key, list[Setting]] = {}
        self.modules: set[str] = set()
        self.whole_modules: set[str] = set()
        self.names: set[str] = set()
        self.library_classes: set[type] = set()
        self.generators: dict[str, Any] = {}
        self.sentinels: dict[int, Any] = {}

        self._portable = portable
        self._seen: dict[Any, Any] = {}
        self._owners: dict[tuple[str, str], list[Any]] = {}  # the namespaces and classes met, by module and owner
        self._functions_named: Counter[tuple[str, str]] = Counter()  # by module and name
        self._code_digests: dict[tuple[int, bool], tuple[CodeType, str]] = {}
        self._postponed_walks: deque[Callable[[], None]] = deque()
        self._late_imports: deque[tuple[str, set[str]]] = deque()  # a module, and the names that its importer mentions
        self._part_suffix = ""

        try:
            self._record_part("the model", self.describe(function))
            self.describe(others)
            self._do_postponed_walks()
            self._read_late_imports()
        finally:
            self.finish()

    def setters_where_missing(self, key: Key) -> list[Setter]:
        """Returns a way to set the attribute on each module or class of that name that does not have it."""
        setters: list[Setter] = []
        for owner in self._owners.get((key.module, key.owner), ()):
            if isinstance(owner, dict):
                if key.attribute not in owner:
                    setters.append(partial(owner.__setitem__, key.attribute))
            elif key.attribute not in vars(owner):
                setters.append(partial(setattr, owner, key.attribute))
        return setters

    # What is noted when a description comes upon code, or upon an object that needs care.

    def _describe_module(self, module: ModuleType) -> str:
        self.modules.add(module.__name__)
        if is_users_module(module.__name__):
            self._walk_or_postpone(self._read_all_globals, vars(module))
        return self._module_name(vars(module))

    def _describe_class(self, kind: type) -> str:
        if self._is_first_visit(id(kind), kind):
            self.modules.add(kind.__module__)
            if is_users_module(kind.__module__):
                self._walk_or_postpone(self._walk_class, kind)
            else:
                self.library_classes.add(kind)
        return kind.__qualname__

    def _describe_function(self, function: FunctionType) -> str:
        module = function.__globals__.get("__name__") or ""
        name = function.__qualname__
        self.modules.add(module)
        if not is_users_module(module):  # but it may wrap functions that are the user's
            variants = list(getattr(function, "registry", {}).values())  # of functools.singledispatch
            return digest(name, self.describe([getattr(function, "__wrapped__", None), *variants]))
        if self._is_first_visit(id(function), function):
            self._walk_or_postpone(self._walk_function, function, module)
        if "<lambda>" in name:  # which does not tell one from another
            return digest(name, self._code_digest(function, self._portable))
        return name

    def _describe_instance(self, value: Any) -> str:
        if isinstance(value, GENERATORS):
            if not any(value is generator for generator in GLOBAL_GENERATORS):
                self.generators[self._read_as or "in a default"] = value
        elif self._read_as and type(value).__eq__ is object.__eq__:
            self.sentinels[id(value)] = value
        return super()._describe_instance(value)

    # The order of the walk.

    def _walk_or_postpone(self, walk: Callable[..., None], *arguments: Any) -> None:
        """Walks a function, class or module: later, if a graph is half described or the recursion is deep."""
        is_deep = len(self._enclosing) > DEEPEST and not self._method.cuts_trees
        if self._open_graphs or is_deep:
            self._postponed_walks.append(partial(walk, *arguments))
        else:
            walk(*arguments)

    def _do_postponed_walks(self) -> None:
        while self._postponed_walks:
            walk = self._postponed_walks.popleft()
            walk()

    def _read_late_imports(self) -> None:
        """Reads from the modules that functions import as they run, as far as those happen to be loaded."""
        self._part_suffix = LATE
        while self._late_imports:
            module, names = self._late_imports.popleft()
            if module in sys.modules and is_users_module(module):
                namespace = vars(sys.modules[module])
                self._note_namespace(namespace)
                self._read_globals(namespace, names)
                self._do_postponed_walks()

    def _is_first_visit(self, key: Any, value: Any) -> bool:
        """Notes a visit to the value, and tells whether it is the first under this key."""
        is_first = key not in self._seen
        self._seen[key] = value  # held, so that its id is not given to another
        return is_first

    # Recording.

    def _record_part(self, name: str, description: str) -> None:
        """Adds to a part's digest rather than replacing it, since two closures or lambdas may share a name."""
        part = name + self._part_suffix
        self.parts[part] = digest(self.parts.get(part, ""), description)

    def _record_setting(self, key: Key, value: Any, put: Setter, read_as: str = "") -> str:
        """Records a value that the code reads, and returns its description."""
        outer_read_as = self._read_as
        self._read_as = read_as
        description = self.describe(value)
        self._read_as = outer_read_as
        defined_in = value.__module__ if isinstance(value, FunctionType | type) else ""
        setting = Setting(value, digest(description, defined_in or ""), put)
        self.settings.setdefault(key, []).append(setting)
        return description

    # The user's classes.

    def _walk_class(self, kind: type) -> None:
        module = kind.__module__
        name = kind.__qualname__
        self.names.add(name.partition(".")[0])
        self._owners.setdefault((module, name), []).append(kind)
        members = []
        for member, value in list(vars(kind).items()):
            if is_bookkeeping(member):
                continue
            if member == "__static_attributes__":  # which Python 3.13.0 lists in another order in each process
                value = tuple(sorted(value))
            put = partial(setattr, kind, member)
            members.append(member + self._record_setting(Key(module, name, member), value, put, f"{name}.{member}"))
        if "__pydantic_fields__" in vars(kind) and not self._method.cuts_trees:
            members.append(self.describe(_pydantic_defaults(kind)))
        self._record_part(f"class {name}", digest(self.describe(kind.__bases__), *members))

    # The user's functions.

    def _walk_function(self, function: FunctionType, module: str) -> None:
        self.names.add(function.__qualname__.partition(".")[0])
        owner = self._new_owner_name(module, function.__qualname__)
        self._record_code_and_defaults(function, module, owner)
        self._record_closure(function, module, owner)

        namespace = function.__globals__
        instructions = list(bytecode.instructions_of(function.__code__))
        names = bytecode.names_mentioned(instructions)
        self.names |= names
        self._follow_global_reads(namespace, instructions)
        self._note_imports(namespace, instructions, names)
        if _may_compute_global_names(names):
            self._read_all_globals(namespace)
            self._read_globals(namespace, names)

    def _new_owner_name(self, module: str, name: str) -> str:
        """Returns what stands for a function in keys. Functions that share a name are numbered as they are met."""
        self._functions_named[module, name] += 1
        count = self._functions_named[module, name]
        return f"{name}()" if count == 1 else f"{name}() number {count}"

    def _record_code_and_defaults(self, function: FunctionType, module: str, owner: str) -> None:
        compiled = self._code_digest(function, portable=False)
        put_code = partial(setattr, function, "__code__")
        self.settings[Key(module, owner, "__code__")] = [Setting(function.__code__, compiled, put_code)]

        attributes = {name: value for name, value in vars(function).items() if not name.startswith("__")}
        settings: list[tuple[str, Any, Setter]] = [
            ("__defaults__", function.__defaults__, partial(setattr, function, "__defaults__")),
            ("__kwdefaults__", function.__kwdefaults__, partial(setattr, function, "__kwdefaults__")),
            ("__dict__", attributes, vars(function).update),
        ]
        descriptions = [self._record_setting(Key(module, owner, name), value, put) for name, value, put in settings]
        code_digest = self._code_digest(function, self._portable)
        self._record_part(f"function {function.__qualname__}", digest(code_digest, *descriptions))

    def _record_closure(self, function: FunctionType, module: str, owner: str) -> None:
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not assigned yet
                put = partial(setattr, cell, "cell_contents")
                description = self._record_setting(Key(module, owner, name), cell.cell_contents, put, read_as=name)
                self._record_part(f"value of {name}", description)

    def _code_digest(self, function: FunctionType, portable: bool) -> str:
        """Digests the code as written if `portable` and its source is at hand, and else as compiled."""
        code = function.__code__
        key = (id(code), portable)
        if key not in self._code_digests:  # many closures may share it
            source = as_written(code, function.__globals__) if portable else None
            texts = [source] if source else bytecode.as_compiled(code, Describer().describe)
            self._code_digests[key] = (code, digest(*texts))
        _, code_digest = self._code_digests[key]
        return code_digest

    def _note_imports(self, namespace: Namespace, instructions: list[dis.Instruction], names: set[str]) -> None:
        """Notes the modules that a function imports as it runs. They are read last."""
        may_compute_names = bool(names & {"getattr", "vars", *bytecode.IMPORT_FUNCTIONS})
        for module in bytecode.modules_imported(instructions, namespace.get("__package__")):
            self.modules.add(module)
            self._late_imports.append((module, names))
            if may_compute_names:
                self.whole_modules.add(module)

    # Global variables.

    def _follow_global_reads(self, namespace: Namespace, instructions: list[dis.Instruction]) -> None:
        self._note_namespace(namespace)
        for position, instruction in enumerate(instructions):
            if instruction.opname in bytecode.GLOBAL_READS and instruction.argval in namespace:
                following = instructions[position + 1 : position + 1 + _MOST_DOTS]
                self._follow_dotted_name(namespace, instruction.argval, following)

    def _follow_dotted_name(self, namespace: Namespace, name: str, following: list[dis.Instruction]) -> None:
        """Reads a global. If it is a module, as in `config.rates.K`, only the attribute that the code takes counts."""
        holder = namespace
        dotted_name = name
        for instruction in following:
            module = holder[name]
            if not isinstance(module, ModuleType) or instruction.opname not in _ATTRIBUTE_USES:
                break
            holder = vars(module)
            name = instruction.argval
            dotted_name = f"{dotted_name}.{name}"
            self.modules.add(module.__name__)
            self._note_namespace(holder)
            if name not in holder:
                return
        if holder is namespace or is_users_module(holder["__name__"]):
            self._read_global(holder, name, dotted_name)
        elif isinstance(holder[name], type | FunctionType):
            self.describe(holder[name])  # for what that notes: a library's class, or the module that defines it

    def _read_all_globals(self, namespace: Namespace) -> None:
        """Reads a whole module, where it cannot be told which of its names are used."""
        module = namespace.get("__name__", "")
        self.whole_modules.add(module)
        names = list(namespace)
        if module == "__main__":  # which also holds the sweep itself, and its results
            names = [name for name, value in namespace.items() if _is_model_code_in_script(value)]
        self._read_globals(namespace, names)

    def _read_globals(self, namespace: Namespace, names: Iterable[str]) -> None:
        """Reads those of the names that the module has, except for other modules."""
        for name in sorted(namespace.keys() & names):
            if not isinstance(namespace[name], ModuleType):
                self._read_global(namespace, name, read_as=f"{self._module_name(namespace)}.{name}")

    def _read_global(self, namespace: Namespace, name: str, read_as: str) -> None:
        """Records a global variable as a setting and as a part, once."""
        if name.endswith("__") or not self._is_first_visit((id(namespace), name), namespace):
            return
        self._note_namespace(namespace)
        self.names.add(name)
        assignments = assignments_of(namespace)
        value = namespace[name]
        if assignments.is_scratch(name, value):
            return
        key = Key(namespace.get("__name__", ""), "", name)
        description = self._record_setting(key, value, partial(namespace.__setitem__, name), read_as)
        if isinstance(value, GENERATORS):  # most keep no record of their seed
            description += assignments.expressions.get(name, "")
        self._record_part(f"value of {read_as}", description)

    def _note_namespace(self, namespace: Namespace) -> None:
        if self._is_first_visit(id(namespace), namespace):
            module = namespace.get("__name__", "")
            self._owners.setdefault((module, ""), []).append(namespace)

    def _module_name(self, namespace: Namespace) -> str:
        """Returns a name that is alike in every process. pysd, for one, loads each model under a random name."""
        name = namespace.get("__name__", "")
        file = namespace.get("__file__")
        if self._method.names_by_file and file and name not in sys.modules:
            return Path(file).stem
        return name


def _pydantic_defaults(kind: type) -> dict[str, tuple[Any, Any]]:
    """Returns the defaults of a pydantic model, which are not attributes of its class."""
    fields = vars(kind)["__pydantic_fields__"]
    return {name: (field.default, field.default_factory) for name, field in fields.items()}


def _may_compute_global_names(names: set[str]) -> bool:
    """Tells whether code with these names may use `globals()`, `eval`, `exec` or `sys.modules[__name__]`."""
    return bool(names & {"globals", "eval", "exec"}) or {"modules", "__name__"} <= names


def _is_model_code_in_script(value: Any) -> bool:
    """Tells whether the value is a function or class that the script defines, and that does not itself use sweep."""
    if not callable(value) or getattr(value, "__module__", None) != "__main__":
        return False
    code = getattr(value, "__code__", None)
    return "sweep" not in getattr(code, "co_names", ())
