"""Leaves out of the user's modules what the model cannot reach, so that a new plotting function is not a change."""

import ast
from collections.abc import Collection, Mapping

from sweep.introspection.fingerprint.code import decorator_name, names_bound, names_used, without_remarks
from sweep.introspection.fingerprint.sources import Source, syntax_tree, top_package

# Any other decorator may enter its function in a register, from which the model calls it.
_PLAIN_DECORATORS = {"cache", "lru_cache", "jit", "njit", "vectorize", "dataclass", "contextmanager"}


def pruned(sources: Mapping[str, Source], used: Collection[str], whole: Collection[str]) -> dict[str, str]:
    """Returns each module's code without the definitions that the `used` names do not lead to.

    It goes by names alone, so in doubt a definition stays. The modules in `whole` keep everything.
    """
    texts = {}
    statements = {}
    for module, source in sources.items():
        try:
            statements[module] = _statements_of(source)
        except SyntaxError:
            texts[module] = source.text.decode(errors="replace")
    needed = _needed_statements(statements, used, whole)
    for module, body in statements.items():
        texts[module] = "\n".join(ast.unparse(statement) for statement in body if statement in needed)
    return texts


def _statements_of(source: Source) -> list[ast.stmt]:
    """Returns a module's top-level statements, with one import statement for each name that it imports."""
    statements: list[ast.stmt] = []
    for statement in without_remarks(syntax_tree(source)).body:
        if isinstance(statement, ast.Import):
            statements += [ast.Import([alias]) for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            statements += [ast.ImportFrom(statement.module, [alias], statement.level) for alias in statement.names]
        else:
            statements.append(statement)
    return statements


def _needed_statements(
    statements: Mapping[str, list[ast.stmt]], used: Collection[str], whole: Collection[str]
) -> set[ast.stmt]:
    """Returns the statements that do more than define names, and those that define a name that is needed."""
    undecided: dict[ast.stmt, set[str]] = {}  # with the names that each merely defines
    for module, body in statements.items():
        for statement in body:
            undecided[statement] = set() if module in whole else _names_merely_defined(statement)

    needed: set[ast.stmt] = set()
    needed_names = set(used)
    while True:
        newly_needed = [statement for statement, names in undecided.items() if not names or names & needed_names]
        if not newly_needed:
            return needed
        for statement in newly_needed:
            del undecided[statement]
            needed.add(statement)
            needed_names |= _names_needed_by(statement)


def _names_merely_defined(statement: ast.stmt) -> set[str]:
    """Returns the names that the statement defines, or none if it may do anything else."""
    match statement:
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]) if alias.name != "*":
            return {alias.asname or top_package(alias.name)}
        case ast.FunctionDef() | ast.ClassDef(bases=[]) if not statement.name.startswith("__"):
            decorators = {decorator_name(decorator).rpartition(".")[2] for decorator in statement.decorator_list}
            return {statement.name} if decorators <= _PLAIN_DECORATORS else set()
        case ast.Assign(targets=[ast.Name()]) | ast.AnnAssign(target=ast.Name()):
            has_call = any(isinstance(node, ast.Call) for node in ast.walk(statement))
            return set() if has_call else names_bound(statement)
    return set()


def _names_needed_by(statement: ast.stmt) -> set[str]:
    names = names_used(statement)
    for node in ast.walk(statement):
        if isinstance(node, ast.alias):
            names.add(node.name)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):  # as for getattr
            names.add(node.value)
    return names
