"""Digests of all that decides a model's results, part by part so that a change can be named."""

import ast
import sys
from pathlib import Path
from typing import Any

from sweep.model import declaration
from sweep.model.reach import Reach, digest
from sweep.model.sources import Source, collect, is_users, syntax_tree

_CATALOGUE_CODE = ("sweep.models.", "sweep.popgen.", "sweep.formats.")


def fingerprint(function: Any, known: dict[str, Source]) -> tuple[dict[str, str], dict[str, Source]]:
    """The digests by part, and the user's modules that the function needs. `known` are modules as they were loaded."""
    reach = Reach(function)
    sources = collect(reach.modules, known=known)
    parts = dict(reach.parts)
    if any(part.startswith("function ") for part in parts):
        parts["the version of Python"] = "{}.{}".format(*sys.version_info)  # it decides the bytecode
    if dims := declaration(function).dims:
        parts["the declared dims"] = digest(repr(sorted(dims.items())))

    # An installed model counts with the rest of its own package; other libraries are only recorded by version.
    package = (getattr(getattr(function, "func", function), "__module__", None) or "").partition(".")[0]

    def is_model_code(name: str, path: str) -> bool:
        if name.partition(".")[0] == "sweep":
            return name.startswith(_CATALOGUE_CODE)
        return is_users(name, path) or name.partition(".")[0] == package

    for name, source in collect(reach.modules, is_model_code, sources).items():
        if code := _code(source):
            parts[name.replace(".", "/") + ("/__init__.py" if source.is_package else ".py")] = digest(code)
        if source.is_package and name.startswith("sweep.models."):
            parts |= _data_files(name, Path(source.path).parent)
    return parts, sources


def _code(source: Source) -> str:
    """The module without comments, docstrings and layout."""
    try:
        tree = syntax_tree(source)
    except SyntaxError:
        return source.text.decode(errors="replace")
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                line for line in body if not (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
            ]
    return ast.unparse(tree)


def _data_files(package: str, folder: Path) -> dict[str, str]:
    return {
        f"{package.replace('.', '/')}/{path.relative_to(folder).as_posix()}": digest(path.read_bytes())
        for path in sorted(folder.rglob("*"))
        if path.is_file() and path.suffix != ".py" and "__pycache__" not in path.parts
    }
