"""Brings values that were set after import to the process that runs the model, and checks that it holds them."""

import importlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sweep.errors import SweepError
from sweep.introspection.fingerprint.dependencies import Dependencies, Key, Setter
from sweep.introspection.fingerprint.sources import SourceImporter, is_users_module, top_package

_MOST_BYTES = 2**28  # of one value; a larger one is only checked
_MOST_PASSES = 20
_MOST_ITEMS = 1000  # of a library's list or dict that is sent
_MOST_LEVELS = 5  # of the same
# Their public numbers describe the machine or themselves.
_GENERAL_LIBRARIES = {"dask", "distributed", "matplotlib", "numba", "numpy", "pandas", "psutil", "scipy", "sweep"}


@dataclass(frozen=True)
class Settings:
    """The values that a model reads in the user's process, in a form that can be sent to a worker.

    Attributes:
        digests: For each value in the user's code, the digests that a worker's value may have.
        values: Each of those values, pickled; or as text, the reason why it cannot be.
        in_libraries: The public numbers and texts of the libraries that the model uses.
    """

    digests: Mapping[Key, set[str]]
    values: Mapping[Key, bytes | str]
    in_libraries: Mapping[Key, Any]

    @classmethod
    def of(cls, dependencies: Dependencies, package: str, dumps: Callable[[Any], bytes]) -> "Settings":
        """Collects the settings that a walk found. `package` holds the model, and may be installed."""
        digests: dict[Key, set[str]] = {}
        values: dict[Key, bytes | str] = {}
        pickled_by_id: dict[int, bytes | str] = {}
        for key, settings in dependencies.settings.items():
            if not _needs_sending(key, dependencies):
                continue
            value = settings[0].value
            if id(value) not in pickled_by_id:
                pickled_by_id[id(value)] = _pickled_or_why_not(value, dumps)
            pickled = pickled_by_id[id(value)]
            if isinstance(pickled, str) and _was_imported_by_sweep(key.module):
                continue  # nobody has had the chance to set it, so the one that each worker makes is as good
            digests[key] = {setting.digest for setting in settings}
            values[key] = pickled
        return cls(digests, values, dict(_library_settings(dependencies, package)))

    def apply(self, walk: Callable[[], Dependencies]) -> Dependencies:
        """Replaces the values that differ in this process, and returns the walk that found all in order."""
        self._apply_to_libraries()
        for module in {key.module for key in self.digests} - sys.modules.keys():
            with suppress(Exception):  # if a run needs it, that run will say so
                importlib.import_module(module)
        replaced: set[Key] = set()
        unpickled: dict[int, Any] = {}
        for _ in range(_MOST_PASSES):
            dependencies = walk()
            setters = {key: self._setters_where_wrong(key, dependencies) for key in self.digests if key not in replaced}
            wrong = [key for key in setters if setters[key]]
            if not wrong:
                return dependencies
            # A new value may bring other functions with it, so what functions hold is replaced last.
            outside_functions = [key for key in wrong if "()" not in key.owner]
            for key in outside_functions or wrong:
                self._replace(key, setters[key], unpickled)
                replaced.add(key)
        raise SweepError("a worker cannot be given the values that the model has in your process: use workers=0")

    def _setters_where_wrong(self, key: Key, dependencies: Dependencies) -> list[Setter]:
        if key not in dependencies.settings:
            return dependencies.setters_where_missing(key)
        return [setting.put for setting in dependencies.settings[key] if setting.digest not in self.digests[key]]

    def _replace(self, key: Key, setters: list[Setter], unpickled: dict[int, Any]) -> None:
        """Puts the user's value in place. `unpickled` is by the pickle's id, so two names for one object stay so."""
        pickled = self.values[key]
        if isinstance(pickled, str):
            raise _cannot_be_sent(key, reason=pickled)
        try:
            if id(pickled) not in unpickled:
                unpickled[id(pickled)] = pickle.loads(pickled)
            for put in setters:
                put(unpickled[id(pickled)])
        except Exception as error:
            raise _cannot_be_sent(key, reason=str(error)) from None

    def _apply_to_libraries(self) -> None:
        for key, value in self.in_libraries.items():
            with suppress(ImportError, AttributeError, TypeError):
                module = importlib.import_module(key.module)
                owner = getattr(module, key.owner) if key.owner else module
                if repr(getattr(owner, key.attribute, None)) != repr(value):
                    setattr(owner, key.attribute, value)


def _cannot_be_sent(key: Key, reason: str) -> SweepError:
    name = ".".join(part for part in key if part)
    return SweepError(
        f"{name} is not the same in a worker as in your process, and cannot be sent ({reason}): "
        "set it in the module's file or inside the function, or use workers=0"
    )


def _needs_sending(key: Key, dependencies: Dependencies) -> bool:
    if key.module not in sys.modules:
        return False
    if key.module == "__main__":
        # What a script or notebook defines travels with the function, unless that looks it up by a computed name.
        return not key.owner and key.module in dependencies.whole_modules
    return True


def _was_imported_by_sweep(module: str) -> bool:
    return isinstance(getattr(sys.modules[module], "__loader__", None), SourceImporter)


def _pickled_or_why_not(value: Any, dumps: Callable[[Any], bytes]) -> bytes | str:
    try:
        content = dumps(value) if getattr(value, "nbytes", 0) <= _MOST_BYTES else None
    except Exception as error:
        return str(error)
    if content and len(content) <= _MOST_BYTES:
        return content
    return "it is too large"


def _library_settings(dependencies: Dependencies, package: str) -> Iterator[tuple[Key, Any]]:
    """Yields the public numbers of the installed modules and classes that the model uses, which are not walked."""
    for (module, class_name), owner in _library_owners(dependencies, package).items():
        for name, value in list(getattr(owner, "__dict__", {}).items()):
            # A lone True or False mostly says what the machine has, and so does a path.
            if name.startswith("_") or value is None or isinstance(value, bool):
                continue
            if _is_small_plain_data(value):
                yield Key(module, class_name, name), value


def _library_owners(dependencies: Dependencies, package: str) -> dict[tuple[str, str], Any]:
    """Returns the installed modules and classes that the model reaches, and all those of its own package."""
    package_modules = {name for name in list(sys.modules) if top_package(name) == package}
    owners: dict[tuple[str, str], Any] = {}
    for name in filter(_is_specialist_library, package_modules | dependencies.modules):
        owners[name, ""] = sys.modules[name]
    classes = list(dependencies.library_classes)
    for name in filter(_is_specialist_library, package_modules):
        classes += [value for value in list(vars(sys.modules[name]).values()) if isinstance(value, type)]
    for kind in classes:
        for base in kind.__mro__:
            if _is_specialist_library(base.__module__):
                owners[base.__module__, base.__name__] = base
    return owners


def _is_specialist_library(module: str) -> bool:
    package = top_package(module)
    return package not in _GENERAL_LIBRARIES and package not in sys.stdlib_module_names and not is_users_module(module)


def _is_small_plain_data(value: Any, depth: int = 0) -> bool:
    if type(value) in (list, tuple, dict):
        items = [*value, *value.values()] if type(value) is dict else value
        if depth >= _MOST_LEVELS or len(items) > _MOST_ITEMS:
            return False
        return all(_is_small_plain_data(item, depth + 1) for item in items)
    if type(value) is str:
        return os.sep not in value
    return type(value) in (int, float, bool, type(None))
