"""Reads code as it was written, apart from its comments and layout."""

import ast
import copy
import functools
import linecache
import warnings
from collections.abc import Iterator
from types import CodeType
from typing import Any


def as_written(code: CodeType, namespace: dict[str, Any]) -> str | None:
    """Returns a function's source, or None if there is none or it is not what was compiled, as after an edit."""
    tree, compiled = _parsed("".join(linecache.getlines(code.co_filename, namespace)))
    if code not in compiled:
        return None
    definitions = [node for node in ast.walk(tree) if _is_definition_of(node, code)]
    if len(definitions) != 1:  # such as two lambdas on one line
        return None
    return ast.unparse(without_remarks(copy.deepcopy(definitions[0])))


def _is_definition_of(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.Lambda):
        return code.co_name == "<lambda>" and node.lineno == code.co_firstlineno
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        first_line = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
        return code.co_name == node.name and first_line == code.co_firstlineno
    return False


def top_level_assignments(filename: str) -> list[ast.Assign | ast.AnnAssign]:
    """Returns the assignments that a file makes outside any block. There are none if it cannot be read."""
    tree, _ = _parsed("".join(linecache.getlines(filename)))
    return [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]


@functools.lru_cache(64)
def _parsed(text: str) -> tuple[ast.Module, set[CodeType]]:
    """Returns a module's syntax tree, and the code of everything in it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text), set(_with_inner_code(compile(text, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return ast.Module([], []), set()


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def names_bound(tree: ast.AST) -> set[str]:
    """Returns the variables that the code assigns to."""
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def names_used(tree: ast.AST) -> set[str]:
    """Returns the variables that the code reads, and the attributes that it mentions."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            names.add(node.attr)
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Store):
            names.add(node.id)
    return names


def without_docstrings(tree: Any) -> Any:
    """Removes from the tree every statement that is only a constant, and returns the tree."""
    for node in ast.walk(tree):
        body = getattr(node, "body", None)
        if isinstance(body, list):
            body[:] = [statement for statement in body if not _is_bare_constant(statement)]
    return tree


def _is_bare_constant(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def without_remarks(tree: Any) -> Any:
    """Removes what describes a function rather than changes it: docstrings, annotations and `@sweep.model`."""
    for node in ast.walk(without_docstrings(tree)):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
            node.decorator_list = [decorator for decorator in node.decorator_list if not _is_declaration(decorator)]
    return tree


def _is_declaration(decorator: ast.expr) -> bool:
    return decorator_name(decorator) in ("model", "sweep.model")


def decorator_name(decorator: ast.expr) -> str:
    """Returns a decorator as written, without its arguments: "numba.njit" for `@numba.njit(cache=True)`."""
    return ast.unparse(decorator.func if isinstance(decorator, ast.Call) else decorator)
