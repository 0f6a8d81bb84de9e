"""A contract for import-linter, which holds each folder to what its `__init__.py` offers to other folders."""

import ast
import re
from pathlib import Path

from importlinter import Contract, ContractCheck, output

ROOT = Path(__file__).parents[1]
OFFER = re.compile(r"For other folders:(.*)", re.DOTALL)


def offered_by(folder):
    """The modules that the folder's docstring names after "For other folders:"; None if it has no such line."""
    file = ROOT.joinpath(*folder.split("."), "__init__.py")
    offer = OFFER.search(ast.get_docstring(ast.parse(file.read_bytes())) or "")
    return re.findall(r"`(\w+)`", offer[1]) if offer else None


class OfferedModules(Contract):
    def check(self, graph, verbose):
        broken = []
        for module in sorted(graph.find_descendants("sweep")):
            folder, _, name = module.rpartition(".")
            is_folder = bool(graph.find_children(module))
            if is_folder or folder == "sweep":
                continue
            offered = offered_by(folder)
            if offered is None and folder.startswith("sweep.models"):  # the catalogue has a common plan instead
                continue
            importers = graph.find_modules_that_directly_import(module)
            outsiders = [importer for importer in importers if not f"{importer}.".startswith(f"{folder}.")]
            if name not in (offered or ()):
                broken += [f"{importer} imports {module}, which {folder} does not offer" for importer in outsiders]
        return ContractCheck(kept=not broken, metadata={"broken": broken})

    def render_broken_contract(self, check):
        for line in check.metadata["broken"]:
            output.print_error(line)
