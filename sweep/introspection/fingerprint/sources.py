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
    path: str
    text: bytes
    is_package: bool = False


def is_users(name: str, path: str) -> bool:
    """Whether a module is the user's own, as opposed to installed."""
    place = Path(path)
    installed = _INSTALLED & set(place.parts) or place.is_relative_to(_STANDARD_LIBRARY)
    return (not installed or any(map(place.is_relative_to, _adopted))) and name.partition(".")[0] != "sweep"


def is_users_module(name: str | None) -> bool:
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return True
    path = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return path is not None and is_users(name or "", path)


def adopt(path: Path) -> None:
    """As for a bundled experiment's model, which lies under site-packages."""
    if _INSTALLED & set(path.parts):
        _adopted.add(path if path.parent.name in _INSTALLED else path.parent)


def _locate(name: str) -> Source | None:
    """A module's source file, without importing anything. A package with no __init__.py has no text."""
    if (module := sys.modules.get(name)) is not None:
        origin, folders = getattr(module, "__file__", None), getattr(module, "__path__", None)
    else:
        parent, _, last = name.rpartition(".")
        package = _locate(parent) if parent else None
        if name in sys.stdlib_module_names or (parent and not (package and package.is_package)):
            return None
        # An editable install may be known only to a finder of its own.
        spec = PathFinder.find_spec(last, [os.path.dirname(package.path)]) if package else find_spec(name)
        if spec is None:
            return None
        origin, folders = spec.origin, spec.submodule_search_locations
    if origin is None and folders is not None:
        return Source(os.path.join(next(iter(folders), ""), "__init__.py"), b"", True)
    if origin is None or not origin.endswith(".py") or not os.path.isfile(origin):
        return None
    return Source(origin, Path(origin).read_bytes(), folders is not None)


def _imports(name: str, source: Source) -> Iterator[str]:
    """Every name that the module may import, inside functions too."""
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
    """Our own code is formatted in one way, so it needs no parsing, which would take longer than a small sweep."""
    for module, base, names in _IMPORT.findall(source.text.decode()):
        yield module or base
        yield from (f"{base}.{name}" for name in re.findall(r"(?:^|[(,])\s*(\w+)", names))


def imported_by(sources: Mapping[str, Source]) -> set[str]:
    return {imported for name, source in sources.items() for imported in _imports(name, source)}


def syntax_tree(source: Source) -> ast.Module:
    """The module as an import runs it: without its `if __name__ == "__main__"` block."""
    tree = ast.parse(source.text, source.path)
    tree.body = [
        kept
        for node in tree.body
        for kept in (
            node.orelse if isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'" else [node]
        )
    ]
    return tree


def collect(
    names: Iterable[str], wanted: Callable[[str, str], bool] = is_users, known: Mapping[str, Source] | None = None
) -> dict[str, Source]:
    """The named modules and all that they import, as far as they are `wanted`."""
    sources: dict[str, Source] = {}
    queue, seen = list(names), {"", "__main__"}
    while queue:
        name = queue.pop()
        if name in seen:
            continue
        seen.add(name)
        queue.append(name.rpartition(".")[0])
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
        if (source := self.sources.get(name)) is None:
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
