"""Finds the function that a name, a `file:function`, a `package.module:function` or R's `pkg::fun` stands for."""

import importlib
import inspect
import json
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from sweep.errors import InputError, suggest
from sweep.introspection.definition import Model
from sweep.introspection.external_model import COMMAND, SOURCE_FILES, ExternalModel
from sweep.introspection.fingerprint.sources import Source, SourceImporter, adopt, collect, is_users
from sweep.models import CATALOGUE

# What the last model file brought in. Another folder may use the same module names, and files may have been edited.
_loaded: set[str] = set()
_importer = SourceImporter({})
_R_PACKAGE_FUNCTION = re.compile(r"(?P<package>[A-Za-z][A-Za-z0-9.]*)::(?P<function>[^:]+)")


def load_model(model: str | Callable[..., Any], folder: Path = Path()) -> Model:
    if isinstance(model, ExternalModel):
        return Model(model, model.reference)
    if callable(model):
        return Model(model, _reference(model))
    if not isinstance(model, str):
        raise InputError(f"the model must be a function or a name, not {type(model).__name__}")
    if model in CATALOGUE:
        return Model(getattr(importlib.import_module(CATALOGUE[model]), model), model)
    place, _, name = model.rpartition(":")
    if model.startswith(COMMAND + "{"):
        from sweep.study.request.commands import command_in

        settings = json.loads(model.removeprefix(COMMAND))
        return load_model(command_in(Path(settings.pop("home")), **settings))
    if place.lower().endswith(".r"):
        from sweep.languages.r.function import RFunction

        return load_model(RFunction((folder / place).resolve(), name))
    if in_package := _R_PACKAGE_FUNCTION.fullmatch(model):
        from sweep.languages.r.function import RFunction

        return load_model(RFunction(in_package["package"], in_package["function"], folder.resolve()))
    if model.endswith(SOURCE_FILES):
        raise InputError(f"{model} names no function: write {model}:FUNCTION")
    if not place:
        raise InputError(f"there is no model {model!r}: {suggest(model, CATALOGUE)}")
    try:
        if place.endswith(".py"):
            path = (folder / place).resolve()
            module, sources = _import_file(path)
            model = f"{path}:{name}"
        else:
            module, sources = _import_module(place, folder), {}
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{place} cannot be imported: {_one_line(error)}") from error
    if not callable(function := getattr(module, name, None)):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise InputError(f"{place} has no function {name!r}: {suggest(name, own)}")
    return Model(function, model, sources)


def _import_module(name: str, folder: Path) -> ModuleType:
    if str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    importlib.invalidate_caches()
    return importlib.import_module(name)


def _import_file(path: Path) -> tuple[ModuleType, dict[str, Source]]:
    if not path.is_file():
        raise InputError(f"there is no file {path}: {suggest(path.name, (p.name for p in path.parent.glob('*.py')))}")
    adopt(path)
    for name in _loaded:
        sys.modules.pop(name, None)
    _loaded.clear()
    if str(path.parent) in sys.path:
        sys.path.remove(str(path.parent))
    sys.path.insert(0, str(path.parent))
    importlib.invalidate_caches()

    # numba's cache records the module's name, so keep the usual one unless a library has it.
    name = path.stem.replace(".", "_")
    holder = getattr(sys.modules.get(name), "__file__", None)
    if name in sys.stdlib_module_names or not is_users(name, holder or str(path)):
        name += "_model"
    sources = collect(
        [name],
        lambda module, place: module == name or is_users(module, place),
        {name: Source(str(path), path.read_bytes())},
    )
    fresh = {name} | (sources.keys() - sys.modules.keys())
    _loaded.update(fresh)
    sys.modules.pop(name, None)
    _importer.sources = sources
    sys.meta_path.insert(0, _importer)
    try:
        return importlib.import_module(name), sources
    finally:
        sys.meta_path.remove(_importer)


def _reference(function: Callable[..., Any]) -> str:
    name, module = getattr(function, "__name__", ""), inspect.getmodule(function)
    if module is None or getattr(module, name, None) is not function:
        return ""
    if CATALOGUE.get(name) == module.__name__:
        return name
    path = getattr(module, "__file__", None)
    if path and not module.__package__ and is_users(module.__name__, path):
        return f"{Path(path).resolve()}:{name}"
    return "" if module.__name__ == "__main__" else f"{module.__name__}:{name}"


def _one_line(error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return " ".join(f"{type(error).__name__}: {error}{where}".split())
