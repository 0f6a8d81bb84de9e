"""The user's own modules: found by following imports, and importable from their text on any machine."""

import ast
import importlib.abc
import linecache
import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path
from types import ModuleType

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_IMPORT = re.compile(r"^ *(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*\)|[\w, ]+))", re.MULTILINE)
_INSTALLED = {"site-packages", "dist-packages"}
# Model files that were asked for by their path, and their folders: they count as the user's wherever they lie.
_adopted: set[Path] = set()


@dataclass(frozen=True)
class Source:
    """A module's file, and the text that it had when it was read."""

    path: str
    text: bytes
    is_package: bool = False


def top_package(module: str) -> str:
    """Returns the first part of a module's name: "scipy" for "scipy.stats"."""
    return module.partition(".")[0]


def is_users(name: str, path: str) -> bool:
    """Tells whether the module with this name and file is the user's, as opposed to installed."""
    if top_package(name) == "sweep":
        return False
    file = Path(path)
    is_installed = bool(_INSTALLED & set(file.parts)) or file.is_relative_to(_STANDARD_LIBRARY)
    return not is_installed or any(file.is_relative_to(adopted) for adopted in _adopted)


def is_users_module(name: str | None) -> bool:
    """Tells whether a module is the user's. A script is, and so is code that belongs to no imported module."""
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return True
    path = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return path is not None and is_users(name or "", path)


def adopt(path: Path) -> None:
    """Counts a model's file and its folder as the user's even under site-packages, where bundled experiments lie."""
    if _INSTALLED & set(path.parts):
        _adopted.add(path if path.parent.name in _INSTALLED else path.parent)


def _locate(name: str) -> Source | None:
    """Returns a module's source, without importing anything. A package with no __init__.py has no text."""
    module = sys.modules.get(name)
    if module is not None:
        origin = getattr(module, "__file__", None)
        folders = getattr(module, "__path__", None)
    else:
        spec = _spec_without_importing(name)
        if spec is None:
            return None
        origin = spec.origin
        folders = spec.submodule_search_locations
    if origin is None and folders is not None:
        return Source(os.path.join(next(iter(folders), ""), "__init__.py"), b"", is_package=True)
    if origin is None or not origin.endswith(".py") or not os.path.isfile(origin):
        return None
    return Source(origin, Path(origin).read_bytes(), is_package=folders is not None)


def _spec_without_importing(name: str) -> ModuleSpec | None:
    if name in sys.stdlib_module_names:
        return None
    parent, _, last = name.rpartition(".")
    if not parent:
        return find_spec(name)  # which asks every finder: an editable install may be known only to one of its own
    package = _locate(parent)  # `find_spec` would import it
    if package is None or not package.is_package:
        return None
    return PathFinder.find_spec(last, [os.path.dirname(package.path)])


def _imports(name: str, source: Source) -> Iterator[str]:
    """Yields every name that the module may import, inside functions too."""
    if name.startswith("sweep."):
        yield from _our_imports(source)
        return
    package = name if source.is_package else name.rpartition(".")[0]
    with suppress(SyntaxError):  # importing it will say so
        for node in ast.walk(syntax_tree(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    yield base
                    yield from (f"{base}.{alias.name}" for alias in node.names)


def _our_imports(source: Source) -> Iterator[str]:
    """Yields what a module of sweep imports. Its layout is known, and parsing would take longer than a small sweep."""
    for module, base, names in _IMPORT.findall(source.text.decode()):
        yield module or base
        yield from (f"{base}.{name}" for name in re.findall(r"(?:^|[(,])\s*(\w+)", names))


def imported_by(sources: Mapping[str, Source]) -> set[str]:
    """Returns the name of every module that these modules may import. Some are names within modules."""
    return {imported for name, source in sources.items() for imported in _imports(name, source)}


def syntax_tree(source: Source) -> ast.Module:
    """Parses the module as an import runs it: without its `if __name__ == "__main__"` block."""
    tree = ast.parse(source.text, source.path)
    statements: list[ast.stmt] = []
    for statement in tree.body:
        if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
            statements += statement.orelse
        else:
            statements.append(statement)
    tree.body = statements
    return tree


def collect(
    names: Iterable[str], wanted: Callable[[str, str], bool] = is_users, known: Mapping[str, Source] | None = None
) -> dict[str, Source]:
    """Returns the named modules and all that they import, as far as they are `wanted` by their name and path.

    A module that is `known` is not read again.
    """
    sources: dict[str, Source] = {}
    queue = list(names)
    seen = {"", "__main__"}
    while queue:
        name = queue.pop()
        if name in seen:
            continue
        seen.add(name)
        queue.append(name.rpartition(".")[0])  # its package is imported with it
        source = (known or {}).get(name) or _locate(name)
        if source and wanted(name, source.path):
            sources[name] = source
            queue += _imports(name, source)
    return sources


class SourceImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from the text that was fingerprinted, whatever the disk or a .pyc file holds by now."""

    depth = 0  # above zero while a user's module is being imported

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self.sources = sources

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        source = self.sources.get(name)
        if source is None:
            return None
        spec = ModuleSpec(name, self, origin=source.path, is_package=source.is_package)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [os.path.dirname(source.path)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        linecache.cache[source.path] = (0, None, decode_source(source.text).splitlines(keepends=True), source.path)
        adopt(Path(source.path))
        SourceImporter.depth += 1
        try:
            exec(compile(source.text, source.path, "exec", dont_inherit=True), module.__dict__)
        finally:
            SourceImporter.depth -= 1
