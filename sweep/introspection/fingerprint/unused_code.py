"""The user's modules without what the model cannot reach, so that a new plotting function is not a change."""

import ast
from collections.abc import Collection, Mapping

from sweep.introspection.fingerprint.code import decorator_name, names_bound, names_used, without_remarks
from sweep.introspection.fingerprint.sources import Source, syntax_tree

# Any other decorator may enter its function in a register, from which the model calls it.
_PLAIN_DECORATORS = {"cache", "lru_cache", "jit", "njit", "vectorize", "dataclass", "contextmanager"}


def pruned(sources: Mapping[str, Source], used: Collection[str], whole: Collection[str]) -> dict[str, str]:
    """Each module's code. It goes by names alone, so in doubt a definition stays. `whole` modules keep everything."""
    texts, statements = {}, {}
    for name, source in sources.items():
        try:
            statements[name] = [own for node in without_remarks(syntax_tree(source)).body for own in _split(node)]
        except SyntaxError:
            texts[name] = source.text.decode(errors="replace")
    wanted, kept = set(used), set()
    waiting = [(node, set() if name in whole else _defines(node)) for name, own in statements.items() for node in own]
    while found := [node for node, names in waiting if not names or names & wanted]:
        kept.update(found)
        waiting = [entry for entry in waiting if entry[0] not in kept]
        for node in found:
            wanted |= _needs(node)
    for name, own in statements.items():
        texts[name] = "\n".join(ast.unparse(node) for node in own if node in kept)
    return texts


def _split(node: ast.stmt) -> list[ast.stmt]:
    if isinstance(node, ast.Import):
        return [ast.Import([alias]) for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [ast.ImportFrom(node.module, [alias], node.level) for alias in node.names]
    return [node]


def _defines(node: ast.stmt) -> set[str]:
    """The names, if the statement does nothing but define them."""
    match node:
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]) if alias.name != "*":
            return {alias.asname or alias.name.partition(".")[0]}
        case ast.FunctionDef() | ast.ClassDef(bases=[]) if not node.name.startswith("__"):
            decorators = {decorator_name(own).rpartition(".")[2] for own in node.decorator_list}
            return {node.name} if decorators <= _PLAIN_DECORATORS else set()
        case ast.Assign(targets=[ast.Name()]) | ast.AnnAssign(target=ast.Name()):
            return set() if any(isinstance(own, ast.Call) for own in ast.walk(node)) else names_bound(node)
    return set()


def _needs(node: ast.stmt) -> set[str]:
    names = names_used(node)
    for own in ast.walk(node):
        if isinstance(own, ast.alias):
            names.add(own.name)
        elif isinstance(own, ast.Constant) and isinstance(own.value, str):  # as for getattr
            names.add(own.value)
    return names
