"""A function's code as text to digest: as compiled, and as written but for comments and layout."""

import ast
import copy
import dis
import functools
import linecache
import warnings
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of inner functions too."""
    for instruction in dis.get_instructions(code):
        if instruction.opname not in ("NOP", "EXTENDED_ARG"):
            yield instruction
        if isinstance(instruction.argval, CodeType):
            yield from instructions(instruction.argval)


def as_compiled(code: CodeType, describe: Callable[[Any], str]) -> list[str]:
    def outline(code: CodeType) -> str:
        return repr((code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_exceptiontable))

    return [outline(code)] + [
        step.opname + (outline(step.argval) if isinstance(step.argval, CodeType) else describe(step.argval))
        for step in instructions(code)
    ]


def as_written(code: CodeType, namespace: dict[str, Any]) -> str | None:
    """None if there is no source, or it is not the one that was compiled, as after an edit."""
    tree, compiled = _parsed("".join(linecache.getlines(code.co_filename, namespace)))
    if code not in compiled:
        return None
    found = [
        node
        for node in ast.walk(tree)
        if isinstance(node, _FUNCTIONS)
        and getattr(node, "name", "<lambda>") == code.co_name
        and min(own.lineno for own in (node, *getattr(node, "decorator_list", ()))) == code.co_firstlineno
    ]
    return ast.unparse(without_remarks(copy.deepcopy(found[0]))) if len(found) == 1 else None


def assignments(filename: str) -> list[ast.Assign | ast.AnnAssign]:
    """Those that a file makes at its top level."""
    tree, _ = _parsed("".join(linecache.getlines(filename)))
    return [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]


def names_bound(node: ast.AST) -> set[str]:
    return {own.id for own in ast.walk(node) if isinstance(own, ast.Name) and isinstance(own.ctx, ast.Store)}


def names_used(node: ast.AST) -> set[str]:
    return {
        own.id if isinstance(own, ast.Name) else own.attr
        for own in ast.walk(node)
        if isinstance(own, ast.Attribute) or (isinstance(own, ast.Name) and not isinstance(own.ctx, ast.Store))
    }


@functools.lru_cache(64)
def _parsed(text: str) -> tuple[ast.Module, set[CodeType]]:
    def inside(code: CodeType) -> Iterator[CodeType]:
        yield code
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from inside(constant)

    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text), set(inside(compile(text, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return ast.Module([], []), set()


def without_docstrings(tree: Any) -> Any:
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                line for line in body if not (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
            ]
    return tree


def without_remarks(tree: Any) -> Any:
    """Also without what describes a function rather than changes it: its annotations, and `@sweep.model`."""
    for node in ast.walk(without_docstrings(tree)):
        if isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.FunctionDef):
            node.returns = None
            node.decorator_list = [
                own for own in node.decorator_list if decorator_name(own) not in ("model", "sweep.model")
            ]
    return tree


def decorator_name(decorator: ast.expr) -> str:
    return ast.unparse(decorator.func if isinstance(decorator, ast.Call) else decorator)
