"""A script that calls a Python function once, as its author would."""

import keyword
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sweep.languages.python.literals import keywords, literal

_ALIASES = {"numpy": "np"}
_SCRIPTS_NAMES = {"np", "rng", "bits", "result", "workdir", "spec", "seed_numba"}


class PythonScript:
    """The text of a script that calls one function. It is built up step by step, and finished by `calling_with`."""

    def __init__(self, reference: str, function: Callable[..., Any]) -> None:
        """`reference` is `file.py:function`, `package.module:function` or a name in the catalogue."""
        self._imports: set[str] = set()
        self._loading: list[str] = []
        self._steps: list[str] = []
        self._supplied: dict[str, str] = {}
        self._names: dict[str, str] = {}  # a module's name → the script's name for it
        place, _, name = reference.rpartition(":")
        if place.endswith(".py"):
            self._function = f"{self._load_file(Path(place))}.{name}"
        else:
            self._function = f"{self._imported(place or function.__module__)}.{name}"

    def _load_file(self, path: Path) -> str:
        self._loading.append(f"{self._imported('sys')}.path.insert(0, {str(path.parent)!r})")
        loaded_as = [name for name, module in sys.modules.items() if getattr(module, "__file__", None) == str(path)]
        is_importable = path.stem in loaded_as and path.stem.isidentifier() and not keyword.iskeyword(path.stem)
        if is_importable and path.stem not in _SCRIPTS_NAMES:
            alias = path.stem
            self._loading.append(f"import {alias}")
        else:
            alias, util = "model", self._imported("importlib.util")
            self._loading += [
                f"spec = {util}.spec_from_file_location('model', {str(path)!r})",
                f"model = sys.modules['model'] = {util}.module_from_spec(spec)",
                "spec.loader.exec_module(model)",
            ]
        self._names |= dict.fromkeys(loaded_as, alias)
        return alias

    def _imported(self, module: str) -> str:
        """Has the script import a module, and returns the name by which the script knows it."""
        if module not in self._names:
            self._names[module] = _ALIASES.get(module, module)
            line = f"import {module} as {_ALIASES[module]}" if module in _ALIASES else f"import {module}"
            if module in _ALIASES or module.partition(".")[0] in sys.stdlib_module_names:
                self._imports.add(line)
            else:
                self._loading.append(line)  # it may lie in the model's folder
        return self._names[module]

    def start_in_new_folder(self, files: Mapping[str, Path]) -> None:
        """Has the script move to an empty folder, and copy `files` into it under these names."""
        self._steps.append(f"workdir = {self._imported('pathlib')}.Path({self._imported('tempfile')}.mkdtemp())")
        for name, source in files.items():
            if "/" in name:
                self._steps.append(f"(workdir / {name!r}).parent.mkdir(parents=True, exist_ok=True)")
            copy = "copytree" if source.is_dir() else "copy2"
            self._steps.append(f"{self._imported('shutil')}.{copy}({str(source)!r}, workdir / {name!r})")
        self._steps.append(f"{self._imported('os')}.chdir(workdir)")

    def pass_workdir(self) -> None:
        self._supplied["workdir"] = "workdir"

    def pass_checkpoint(self) -> None:
        """Has the script pass an empty folder, so that the run starts from the beginning."""
        self._supplied["checkpoint"] = f"{self._imported('pathlib')}.Path({self._imported('tempfile')}.mkdtemp())"

    def seed_global_generators(self, seeds: Mapping[str, int], uses_numba: bool) -> None:
        numpy, random = self._imported("numpy"), self._imported("random")
        self._steps += [f"{numpy}.random.seed({seeds['numpy']})", f"{random}.seed({seeds['random']})"]
        if uses_numba:  # compiled code has generators of its own, which only compiled code can seed
            seeding = f"({numpy}.random.seed({seeds['numba']}), {random}.seed({seeds['numba'] + 2**31}))"
            self._steps.append(f"{self._imported('numba')}.njit(lambda: {seeding})()")

    def pass_rng(self, entropy: list[int], state: Mapping[str, Any]) -> None:
        numpy = self._imported("numpy")
        self._steps += [
            f"bits = {numpy}.random.PCG64({entropy})",
            f"bits.state = {state}",
            f"rng = {numpy}.random.Generator(bits)",
        ]
        self._supplied["rng"] = "rng"

    def calling_with(self, arguments: Mapping[str, Any]) -> str:
        codes = {name: literal(value, self._imported) for name, value in arguments.items()}
        steps = [
            *self._steps,
            f"result = {self._function}({', '.join(keywords(codes | self._supplied))})",
            f"{self._imported('numpy')}.set_printoptions(floatmode='unique')",
            "print(result)",
        ]
        # Under the guard, since a process that the model spawns imports this script.
        guarded = ['if __name__ == "__main__":', *(f"    {step}" for step in steps)]
        parts = [sorted(self._imports), self._loading, guarded]
        return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"
