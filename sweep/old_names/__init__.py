"""Modules under the names that an earlier release gave them. Nothing in sweep may import by these names.

Copies made by `sweep init` import them, and stored results name them as their analysis, so they must go on working.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from sweep.introspection import declaration

_CATALOGUE = "sweep.models."

# Each module of the first release's catalogue, and the modules that hold its names now. Both are under sweep.models.
MOVED = {
    "bayes.findings": ["shared.bayes.findings"],
    "biomass.figures": ["schaefer.findings.figures"],
    "biomass.findings": ["schaefer.findings.assessment"],
    "biomass.multispecies": ["multispecies.function"],
    "biomass.multispecies_findings": ["multispecies.findings.assessment"],
    "biomass.schaefer": ["schaefer.function"],
    "biomass.simulate": ["schaefer.simulated"],
    "biomass.study": ["schaefer_study.function"],
    "biomass.study_findings": ["schaefer_study.findings"],
    "eel.demography": ["eel_demography.function"],
    "eel.genetics": ["eel_genetics.function"],
    "eel.parameters": ["eel_demography.inputs"],
    "eel.stock": ["eel_demography.kernel"],
    "eveel.catchment": ["eveel_catchment.function"],
    "eveel.fitness": ["eveel_fitness.function"],
    "eveel.traits": ["eveel_fitness.inputs"],
    "gerem.fit": ["gerem.function"],
    "metapop.connectivity": ["metapop_connectivity.function"],
    "metapop.findings": ["metapop_connectivity.findings"],
    "metapop.genetics": ["metapop_genetics.function"],
    "ne.accuracy": ["ne_simulation.findings"],
    "ne.findings": ["ne_ld.findings"],
    "ne.ld": ["ne_ld.function"],
    "ne.life_table": ["ne_life_table.function", "ne_life_table.inputs"],
    "ne.simulation": ["ne_simulation.function"],
    "ne.temporal": ["ne_temporal.function"],
    "silvering.bootstrap": ["eel_silvering.kernel.bootstrap"],
    "silvering.curves": ["eel_silvering.kernel.curves"],
    "silvering.findings": ["eel_silvering.findings"],
    "silvering.fit": ["eel_silvering.function"],
    "silvering.simulate": ["eel_silvering.simulated"],
    "usher.matrix": ["usher.function"],
}
_FOLDERS = {"bayes", "biomass", "eel", "eveel", "metapop", "ne", "silvering"}


class _Importer:
    """Makes a module under an old name, and fills it with the names of the modules that took its place."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        old = name.removeprefix(_CATALOGUE)
        if old == name or not (old in MOVED or old in _FOLDERS):
            return None
        return ModuleSpec(name, self, is_package=old in _FOLDERS)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for new in reversed(MOVED.get(module.__name__.removeprefix(_CATALOGUE), [])):
            home = import_module(_CATALOGUE + new)
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("__")})
            module.__file__ = home.__file__  # so that a model that imports it has that code in its fingerprint


def install() -> None:
    """Makes the old names importable."""
    sys.meta_path.append(_Importer())
    # Importing it on demand would put the module in the place of the decorator `sweep.model`.
    sys.modules["sweep.model"] = declaration
