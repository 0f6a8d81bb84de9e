"""Every folder of the catalogue has the same plan, and experiments use only what the manual documents."""

import ast
from importlib import import_module
from pathlib import Path

import pytest

from sweep.formats.configuration.experiment import bundled
from sweep.models import CATALOGUE

ROOT = Path(__file__).parents[2]
ROLES = {"__init__", "function", "inputs", "kernel", "outputs", "findings", "simulated"}


def code_in(folder):
    return {path.stem for path in folder.iterdir() if path.suffix == ".py" or (path / "__init__.py").exists()}


def test_each_model_has_a_folder_of_its_name_with_the_usual_files():
    assert code_in(ROOT / "sweep/models") == {*CATALOGUE, "__init__", "shared"}
    for name in CATALOGUE:
        assert code_in(ROOT / "sweep/models" / name) <= ROLES, name
        assert getattr(import_module(f"sweep.models.{name}"), name).__name__ == name


@pytest.mark.parametrize("name", bundled())
def test_a_copy_of_an_experiment_imports_only_documented_names(name):
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    for file in bundled()[name].parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                assert not [alias.name for alias in node.names if alias.name.startswith("sweep.")]
            elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "sweep":
                for alias in node.names:
                    assert alias.name in getattr(import_module(node.module), "__all__", ()), (node.module, alias.name)
                    assert f"`{alias.name}" in manual or f"`@{alias.name}" in manual or node.module == "sweep"
