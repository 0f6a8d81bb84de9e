"""Turns whatever the user gave as the model into a `Model`."""

import importlib
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sweep.errors import InputError
from sweep.introspection.definition import Model
from sweep.introspection.external_model import COMMAND, ExternalModel
from sweep.introspection.fingerprint.sources import is_users
from sweep.models import CATALOGUE
from sweep.study.request.function_loader import load_function


def load_model(model: str | Callable[..., Any], folder: Path = Path()) -> Model:
    """Returns the model for a function, a catalogue name, a stored command or a reference such as `file:function`.

    Relative paths start from `folder`.
    """
    if isinstance(model, ExternalModel):
        return Model(model, model.reference)
    if callable(model):
        return Model(model, _reference(model))
    if not isinstance(model, str):
        raise InputError(f"the model must be a function or a name, not {type(model).__name__}")
    if model in CATALOGUE:
        module = importlib.import_module(CATALOGUE[model])
        return Model(getattr(module, model), model)
    if model.startswith(COMMAND + "{"):
        from sweep.study.request.commands import command_in

        settings = json.loads(model.removeprefix(COMMAND))
        home = Path(settings.pop("home"))
        return load_model(command_in(home, **settings))
    return load_function(model, folder)


def _reference(function: Callable[..., Any]) -> str:
    """Returns the text by which `load_model` can find this function again, or "" if there is none."""
    name = getattr(function, "__name__", "")
    module = inspect.getmodule(function)
    if module is None or getattr(module, name, None) is not function:
        return ""
    if CATALOGUE.get(name) == module.__name__:
        return name
    path = getattr(module, "__file__", None)
    if path and not module.__package__ and is_users(module.__name__, path):
        return f"{Path(path).resolve()}:{name}"
    if module.__name__ == "__main__":
        return ""
    return f"{module.__name__}:{name}"
