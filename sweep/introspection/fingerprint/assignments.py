"""Reads from a module's file how its global variables are made, where their values do not tell."""

import ast
import functools
from pathlib import PurePath
from typing import Any, NamedTuple
from uuid import UUID

from sweep.introspection.fingerprint.code import names_bound, names_used, top_level_assignments

# A value made with one of these differs from one process to the next, and must stay so.
_PER_PROCESS_FUNCTIONS = {
    *("getpid", "gethostname", "uuid1", "uuid4", "token_hex"),
    *("mkdtemp", "mkstemp", "mktemp", "TemporaryDirectory", "NamedTemporaryFile"),
}


class Assignments(NamedTuple):
    """What a file assigns at its top level."""

    expressions: dict[str, str]  # the code that makes each variable
    per_process: set[str]  # the variables that derive from a process id, a temporary file or the like

    def is_scratch(self, name: str, value: Any) -> bool:
        """Tells whether a variable is a name or a temporary file that each process makes for itself."""
        if name not in self.per_process:
            return False
        return isinstance(value, str | int | PurePath | UUID) or type(value).__module__ == "tempfile"


def assignments_of(namespace: dict[str, Any]) -> Assignments:
    """Returns the assignments of the module with these globals. There are none if it has no file."""
    return _read(tuple(top_level_assignments(namespace.get("__file__") or "")))


@functools.lru_cache(64)
def _read(statements: tuple[ast.Assign | ast.AnnAssign, ...]) -> Assignments:
    expressions: dict[str, str] = {}
    per_process: set[str] = set()
    for statement in statements:
        for target, expression in _targets_and_expressions(statement):
            names = names_bound(target)
            expressions |= dict.fromkeys(names, ast.unparse(expression))
            if names_used(expression) & (_PER_PROCESS_FUNCTIONS | per_process):
                per_process |= names
    return Assignments(expressions, per_process)


def _targets_and_expressions(statement: ast.Assign | ast.AnnAssign) -> list[tuple[ast.expr, ast.expr]]:
    """Returns the two sides of an assignment. `a, b = 1, 2` counts as two assignments."""
    target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
    if isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple):
        return list(zip(target.elts, statement.value.elts, strict=False))
    return [(target, statement.value or target)]
