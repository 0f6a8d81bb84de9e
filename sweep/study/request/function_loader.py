"""Loads the function that `file:function`, `package.module:function` or R's `pkg::fun` stands for."""

import importlib
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType

from sweep.errors import InputError, suggest
from sweep.introspection.definition import Model
from sweep.introspection.external_model import SOURCE_FILES
from sweep.introspection.fingerprint.sources import Source, SourceImporter, adopt, collect, is_users
from sweep.models import CATALOGUE

# What the last model file brought in. Another folder may use the same module names, and files may have been edited.
_loaded_modules: set[str] = set()
_importer = SourceImporter({})
_R_PACKAGE_FUNCTION = re.compile(r"(?P<package>[A-Za-z][A-Za-z0-9.]*)::(?P<function>[^:]+)")


def load_function(reference: str, folder: Path) -> Model:
    """Returns the Python or R function that the reference names, as a model. Relative paths start from `folder`."""
    place, _, name = reference.rpartition(":")
    if place.lower().endswith(".r"):
        from sweep.languages.r.function import RFunction

        function = RFunction((folder / place).resolve(), name)
        return Model(function, function.reference)
    if place.endswith(".rds"):
        from sweep.languages.r.saved import SavedFunction

        saved = SavedFunction((folder / place).resolve())
        return Model(saved, saved.reference)
    if in_package := _R_PACKAGE_FUNCTION.fullmatch(reference):
        from sweep.languages.r.function import RFunction

        function = RFunction(in_package["package"], in_package["function"], folder.resolve())
        return Model(function, function.reference)
    if reference.endswith(SOURCE_FILES):
        raise InputError(f"{reference} names no function: write {reference}:FUNCTION")
    if not place:
        raise InputError(f"there is no model {reference!r}: {suggest(reference, CATALOGUE)}")
    return _load_python_function(place, name, folder)


def _load_python_function(place: str, name: str, folder: Path) -> Model:
    """Returns the function `name` from `place`, which is a .py file or a module's name."""
    try:
        if place.endswith(".py"):
            path = (folder / place).resolve()
            module, sources = _import_file(path)
            reference = f"{path}:{name}"
        else:
            module = _import_module(place, folder)
            sources = {}
            reference = f"{place}:{name}"
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{place} cannot be imported: {_one_line(error)}") from error
    function = getattr(module, name, None)
    if not callable(function):
        defined = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise InputError(f"{place} has no function {name!r}: {suggest(name, defined)}")
    return Model(function, reference, sources)


def _import_module(name: str, folder: Path) -> ModuleType:
    if str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    importlib.invalidate_caches()
    return importlib.import_module(name)


def _import_file(path: Path) -> tuple[ModuleType, dict[str, Source]]:
    """Imports a file afresh. Returns its module, and the source of it and of the user's modules that it imports."""
    if not path.is_file():
        neighbours = (file.name for file in path.parent.glob("*.py"))
        raise InputError(f"there is no file {path}: {suggest(path.name, neighbours)}")
    adopt(path)
    _forget_loaded_modules()
    _search_first(path.parent)
    name = _module_name(path)
    sources = collect(
        [name],
        lambda module, place: module == name or is_users(module, place),
        {name: Source(str(path), path.read_bytes())},
    )
    _loaded_modules.update({name} | (sources.keys() - sys.modules.keys()))
    sys.modules.pop(name, None)
    _importer.sources = sources
    sys.meta_path.insert(0, _importer)
    try:
        return importlib.import_module(name), sources
    finally:
        sys.meta_path.remove(_importer)


def _forget_loaded_modules() -> None:
    for name in _loaded_modules:
        sys.modules.pop(name, None)
    _loaded_modules.clear()


def _search_first(folder: Path) -> None:
    """Puts the folder at the front of Python's search path."""
    if str(folder) in sys.path:
        sys.path.remove(str(folder))
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()


def _module_name(path: Path) -> str:
    """Returns the file's usual module name, which numba's cache records, unless a library has that name."""
    name = path.stem.replace(".", "_")
    imported_from = getattr(sys.modules.get(name), "__file__", None)
    if name in sys.stdlib_module_names or not is_users(name, imported_from or str(path)):
        return f"{name}_model"
    return name


def _one_line(error: BaseException) -> str:
    """Describes an error of an import, with the last top-level line that led to it."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return " ".join(f"{type(error).__name__}: {error}{where}".split())
