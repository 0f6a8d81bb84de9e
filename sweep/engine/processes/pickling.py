"""Pickles a model for the workers, with what it uses of the script or notebook that defines it."""

import functools
import importlib
import io
import pickle
import sys
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from sweep.introspection.fingerprint.contents import GLOBAL_GENERATORS
from sweep.introspection.signature.annotations import annotations_readable


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=pickle.HIGHEST_PROTOCOL)
        self.script_definitions: dict[str, Any] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType):
            self._note_if_from_script(value)
            with annotations_readable(value):
                return super().reducer_override(value)
        # pickle would look a cached function up by name, but a worker's __main__ is not the user's.
        if hasattr(type(value), "cache_info") and value.__module__ == "__main__":
            self._note_if_from_script(value)
            return _cached, (value.__wrapped__, value.cache_parameters())
        for position, generator in enumerate(GLOBAL_GENERATORS):
            if value is generator:
                return _global_generator, (position,)
        if type(value) is not ModuleType and id(value) in self._module_names:
            return importlib.import_module, (self._module_names[id(value)],)
        return super().reducer_override(value)

    def _note_if_from_script(self, definition: Any) -> None:
        name = getattr(definition, "__qualname__", "")
        if vars(sys.modules["__main__"]).get(name) is definition:
            self.script_definitions[name] = definition

    @functools.cached_property
    def _module_names(self) -> dict[int, str]:
        """Some libraries put an object of their own in the place of a module."""
        return {id(module): name for name, module in list(sys.modules.items()) if module is not None}


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _global_generator(position: int) -> Any:
    return GLOBAL_GENERATORS[position]


def dumps(value: Any) -> bytes:
    """Pickles a value by the same rules as a model."""
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def dumps_with_script(value: Any) -> bytes:
    """Pickles the value, and then the names that its functions and classes have in `__main__`."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    pickler.dump(value)
    names = dict(pickler.script_definitions)
    script = getattr(sys.modules["__main__"], "__file__", None)
    if names and script:
        names["__file__"] = script  # a process that is spawned, not forked, imports the script from there
    pickler.dump(names)
    return buffer.getvalue()


def loads_with_script(content: bytes) -> Any:
    """Unpickles a value, and adds the script's definitions to `__main__`. Only for a child process.

    That is where plain pickle looks for them, as when the model hands one to a `multiprocessing.Pool`.
    """
    unpickler = pickle.Unpickler(io.BytesIO(content))
    value = unpickler.load()
    vars(sys.modules["__main__"]).update(unpickler.load())
    return value
