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
from sweep.introspection.fingerprint.dependencies import Dependencies, Key
from sweep.introspection.fingerprint.sources import SourceImporter, is_users_module

_MOST_BYTES = 2**28  # of one value; a larger one is only checked
_MOST_ROUNDS = 20
_MOST_ITEMS = 1000
# Their public numbers describe the machine or themselves.
_GENERAL_LIBRARIES = {"dask", "distributed", "matplotlib", "numba", "numpy", "pandas", "psutil", "scipy", "sweep"}


@dataclass(frozen=True)
class Settings:
    digests: Mapping[Key, set[str]]
    values: Mapping[Key, bytes | str]  # pickled, or else why not
    in_libraries: Mapping[Key, Any]

    @classmethod
    def of(cls, dependencies: Dependencies, package: str, dumps: Callable[[Any], bytes]) -> "Settings":
        """`package` is the model's own, which may be installed."""
        digests: dict[Key, set[str]] = {}
        values: dict[Key, bytes | str] = {}
        pickled: dict[int, bytes | str] = {}
        for key, settings in dependencies.settings.items():
            # What a script or notebook defines travels with the function, unless that looks it up by a computed name.
            if key[0] in sys.modules and (
                key[0] != "__main__" or (not key[1] and key[0] in dependencies.whole_modules)
            ):
                digests[key], value = {setting.digest for setting in settings}, settings[0].value
                if id(value) not in pickled:
                    pickled[id(value)] = _pickled(value, dumps)
                values[key] = pickled[id(value)]
                if isinstance(values[key], str) and _was_imported_by_sweep(key[0]):
                    # Nobody has had the chance to set it, so the one that each worker makes is as good.
                    del digests[key], values[key]
        return cls(digests, values, dict(_in_libraries(dependencies, package)))

    def apply(self, walk: Callable[[], Dependencies]) -> Dependencies:
        """Only what differs from a fresh import is replaced. Returns the walk that found all in order."""
        self._apply_to_libraries()
        for module in {key[0] for key in self.digests} - sys.modules.keys():
            with suppress(Exception):  # if a run needs it, that run will say so
                importlib.import_module(module)
        done: set[Key] = set()
        loaded: dict[int, Any] = {}  # two names for one object stay so
        for _ in range(_MOST_ROUNDS):
            dependencies = walk()
            wrong = {
                key: puts for key in self.digests if key not in done and (puts := self._to_mend(key, dependencies))
            }
            if not wrong:
                return dependencies
            # A new value may bring other functions with it, so those are mended last.
            for key in [key for key in wrong if "()" not in key[1]] or wrong:
                done.add(key)
                try:
                    if isinstance(sent := self.values[key], str):
                        raise TypeError(sent)
                    if id(sent) not in loaded:
                        loaded[id(sent)] = pickle.loads(sent)
                    for put in wrong[key]:
                        put(loaded[id(sent)])
                except Exception as error:
                    raise SweepError(
                        f"{'.'.join(filter(None, key))} is not the same in a worker as in your process, and cannot be "
                        f"sent ({error}): set it in the module's file or inside the function, or use workers=0"
                    ) from None
        raise SweepError("a worker cannot be given the values that the model has in your process: use workers=0")

    def _to_mend(self, key: Key, dependencies: Dependencies) -> list[Callable[[Any], None]]:
        if key in dependencies.settings:
            return [setting.put for setting in dependencies.settings[key] if setting.digest not in self.digests[key]]
        return dependencies.lacking(key)

    def _apply_to_libraries(self) -> None:
        for (module, kind, name), value in self.in_libraries.items():
            with suppress(ImportError, AttributeError, TypeError):
                owner = getattr(importlib.import_module(module), kind) if kind else importlib.import_module(module)
                if repr(getattr(owner, name, None)) != repr(value):
                    setattr(owner, name, value)


def _was_imported_by_sweep(module: str) -> bool:
    return isinstance(getattr(sys.modules[module], "__loader__", None), SourceImporter)


def _pickled(value: Any, dumps: Callable[[Any], bytes]) -> bytes | str:
    try:
        content = dumps(value) if getattr(value, "nbytes", 0) <= _MOST_BYTES else None
    except Exception as error:
        return str(error)
    return content if content and len(content) <= _MOST_BYTES else "it is too large"


def _in_libraries(dependencies: Dependencies, package: str) -> Iterator[tuple[Key, Any]]:
    """Installed code is not walked, but the public numbers of the modules and classes that the model uses are sent."""

    def is_library(module: str) -> bool:
        top = module.partition(".")[0]
        return top not in _GENERAL_LIBRARIES and top not in sys.stdlib_module_names and not is_users_module(module)

    own = {name for name in list(sys.modules) if name.partition(".")[0] == package}
    owners: dict[tuple[str, str], Any] = {
        (name, ""): sys.modules[name] for name in filter(is_library, own | dependencies.modules)
    }
    defined = [kind for name in own if is_library(name) for kind in vars(sys.modules[name]).values()]
    for kind in (*dependencies.library_classes, *(kind for kind in defined if isinstance(kind, type))):
        owners |= {(base.__module__, base.__name__): base for base in kind.__mro__ if is_library(base.__module__)}
    for (module, kind_name), owner in owners.items():
        for name, value in list(getattr(owner, "__dict__", {}).items()):
            # A lone True or False mostly says what the machine has, and so does a path.
            if not name.startswith("_") and not isinstance(value, bool) and value is not None and _is_plain(value):
                yield (module, kind_name, name), value


def _is_plain(value: Any, depth: int = 0) -> bool:
    if type(value) in (list, tuple, dict):
        items = [*value, *value.values()] if type(value) is dict else value
        return depth < 5 and len(items) <= _MOST_ITEMS and all(_is_plain(item, depth + 1) for item in items)
    return type(value) in (int, float, bool, type(None)) or (type(value) is str and os.sep not in value)
