"""Digests of all that decides a model's results, part by part so that a change can be named."""

import ast
import inspect
import sys
from collections.abc import Iterable, Mapping
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from sweep.introspection.declaration import declaration
from sweep.introspection.fingerprint.code import without_docstrings
from sweep.introspection.fingerprint.contents import FOR_FINGERPRINTS, Method
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.fingerprint.digests import LATE, digest, either
from sweep.introspection.fingerprint.sources import Source, collect, imported_by, is_users, syntax_tree, top_package
from sweep.introspection.fingerprint.unused_code import pruned

_CATALOGUE_CODE = ("sweep.models.", "sweep.popgen.", "sweep.formats.")


def fingerprint(
    function: Any, known: dict[str, Source], home: Path, method: Method = FOR_FINGERPRINTS
) -> tuple[dict[str, str], dict[str, Source]]:
    """Returns the digests of Python code by part, and the user's modules that it needs.

    `known` are modules as they were loaded, and `home` is the folder from which paths are described.
    """
    dependencies = Dependencies(function, method=method)
    portable = Dependencies(function, portable=True, home=home, method=method).parts
    sources = collect(dependencies.modules, known=known)
    parts = {part: either(exact, portable.get(part, exact)) for part, exact in dependencies.parts.items()}
    parts |= general_parts(function, parts)
    parts |= _installed_code_parts(function, dependencies, sources)
    parts |= _users_code_parts(dependencies, sources)
    parts |= _compiled_modules({*dependencies.modules, *imported_by(sources)})
    return parts, sources


def _installed_code_parts(function: Any, dependencies: Dependencies, sources: dict[str, Source]) -> dict[str, str]:
    """Digests the installed files that belong to the model, each as a whole."""
    users_files = {_file_name(name, source) for name, source in sources.items()}
    whole_files = code_parts(function, dependencies.modules, sources)
    return {file: checksum for file, checksum in whole_files.items() if file not in users_files}


def _users_code_parts(dependencies: Dependencies, sources: dict[str, Source]) -> dict[str, str]:
    """Digests each of the user's files, without the definitions that the model cannot reach."""
    # What a module that is not loaded yet will look up cannot be known.
    dynamic = {name for name, source in sources.items() if b"globals(" in source.text or b"eval(" in source.text}
    texts = pruned(sources, dependencies.names, dependencies.whole_modules | dynamic)
    return {_file_name(name, sources[name]): digest(text) for name, text in texts.items() if text}


def code_of_value(value: Any, home: Path, method: Method = FOR_FINGERPRINTS) -> str:
    """Returns a digest of the user's functions and classes that a parameter's value brings with it."""
    digests = []
    for walk in (Dependencies(value, method=method), Dependencies(value, portable=True, home=home, method=method)):
        parts = [checksum for part, checksum in walk.parts.items() if part != "the model" and LATE not in part]
        digests.append(digest(*parts))
    return either(*digests)


def home_of(function: Any) -> Path:
    """Returns the folder of the function's file; in a notebook, the current one."""
    inner = inspect.unwrap(getattr(function, "func", function))
    namespace = getattr(inner, "__globals__", None) or vars(sys.modules.get(type(inner).__module__, object))
    file = Path(namespace.get("__file__") or "")
    return file.absolute().parent if file.is_file() else Path.cwd()


def package_of(function: Any) -> str:
    """Returns the top package that defines the function, or the one inside a `functools.partial`."""
    inner = getattr(function, "func", function)
    return top_package(getattr(inner, "__module__", None) or "")


def general_parts(function: Any, reached: Iterable[str]) -> dict[str, str]:
    """Returns the parts that are neither code nor values. `reached` are the names of the parts so far."""
    parts = {}
    if any(part.startswith("function ") for part in reached):
        parts["the version of Python"] = "{}.{}".format(*sys.version_info)  # it decides the bytecode
    if dims := declaration(function).dims:
        parts["the declared dims"] = digest(repr(sorted(dims.items())))
    return parts


def code_parts(function: Any, modules: Iterable[str], known: Mapping[str, Source]) -> dict[str, str]:
    """Digests whole modules. An installed model counts with the rest of its package; other libraries do not."""
    package = package_of(function)

    def is_model_code(name: str, path: str) -> bool:
        if top_package(name) == "sweep":
            return name.startswith(_CATALOGUE_CODE)
        return is_users(name, path) or top_package(name) == package

    parts = {}
    for name, source in collect(modules, is_model_code, known).items():
        is_ours = name.startswith("sweep.")  # which nobody edits, so its text will do
        code = source.text.replace(b"\r\n", b"\n") if is_ours else without_layout(source)
        if code:
            parts[_file_name(name, source)] = digest(code)
        if source.is_package and name.startswith("sweep.models."):
            parts |= _data_files(name, Path(source.path).parent)
    return parts


def _file_name(module: str, source: Source) -> str:
    return module.replace(".", "/") + ("/__init__.py" if source.is_package else ".py")


def without_layout(source: Source) -> str:
    """Returns the module's code without comments, docstrings and layout."""
    try:
        return ast.unparse(without_docstrings(syntax_tree(source)))
    except SyntaxError:
        return source.text.decode(errors="replace")


def _compiled_modules(names: Iterable[str]) -> dict[str, str]:
    """Digests those of the modules that the user has compiled, from Cython, C or Fortran."""
    files = {name: getattr(sys.modules.get(name), "__file__", None) or "" for name in sorted(names)}
    return {
        f"the compiled module {name}{LATE}": digest(Path(file).read_bytes())
        for name, file in files.items()
        if file.endswith(tuple(EXTENSION_SUFFIXES)) and is_users(name, file) and Path(file).is_file()
    }


def _data_files(package: str, folder: Path) -> dict[str, str]:
    """Digests the files other than code in a catalogue model's folder."""
    return {
        f"{package.replace('.', '/')}/{path.relative_to(folder).as_posix()}": digest(path.read_bytes())
        for path in sorted(folder.rglob("*"))
        if path.is_file() and path.suffix != ".py" and "__pycache__" not in path.parts
    }
