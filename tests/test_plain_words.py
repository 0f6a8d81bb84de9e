"""Two habits that make code hard to read, and that ruff has no rule for."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["sweep", "experiments"]
# This file defines a swept model: any change to its code would make users' stored folders refuse to resume.
EXEMPT = {ROOT / "experiments/ray-ne-calibrate/matching.py"}


def places(folder, is_found):
    files = sorted(set((ROOT / folder).rglob("*.py")) - EXEMPT)
    assert files
    return [
        f"{file.relative_to(ROOT)}:{node.lineno}"
        for file in files
        for node in ast.walk(ast.parse(file.read_bytes()))
        if is_found(node)
    ]


def is_named_own(node):
    name = node.id if isinstance(node, ast.Name) else node.arg if isinstance(node, ast.arg) else ""
    return name in ("own", "owns")


def is_condition(node):
    if isinstance(node, ast.Call):
        return ast.unparse(node.func) in ("bool", "isinstance", "any", "all")
    if isinstance(node, ast.Name | ast.Attribute):
        return ast.unparse(node).rpartition(".")[2].lstrip("_").startswith(("is_", "has_"))
    return isinstance(node, ast.Compare | ast.BoolOp) or (isinstance(node, ast.UnaryOp) and type(node.op) is ast.Not)


def is_text_or_list(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple | ast.ListComp)


def multiplies_by_a_condition(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    return is_text_or_list(node.left) and is_condition(node.right)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_variable_is_named_for_what_it_holds(folder):
    assert places(folder, is_named_own) == []


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_condition_is_written_with_if(folder):
    assert places(folder, multiplies_by_a_condition) == []
