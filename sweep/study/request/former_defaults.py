"""A folder keeps the defaults that its first runs were made with, where the catalogue has changed them since."""

from functools import partial

from sweep.design.plan import Plan
from sweep.introspection.definition import Model
from sweep.models import FORMER_DEFAULTS


class _WithDefaults(Model):
    """A model with other defaults. It has the same code, and so keeps the same fingerprint."""

    def __init__(self, model: Model, defaults: dict[str, str]) -> None:
        super().__init__(partial(model.function, **defaults), model.reference)
        self._model = model

    @property
    def fingerprint(self) -> dict[str, str]:
        return self._model.fingerprint

    @property
    def fingerprint_of_format_1(self) -> dict[str, str]:
        return self._model.fingerprint_of_format_1


def may_have_former_defaults(model: Model) -> bool:
    """Returns whether this is a catalogue model with a parameter whose default has changed between releases."""
    return model.is_catalogue and not FORMER_DEFAULTS.keys().isdisjoint(model.parameters)


def with_former_defaults(model: Model, stored: Plan) -> Model:
    """Returns the model with the defaults that the stored runs were made with.

    A stored plan that lacks such a parameter is older than it. One that is continued records the former default.
    """
    if not may_have_former_defaults(model):
        return model
    kept = {
        name: former
        for name, former in FORMER_DEFAULTS.items()
        if name in model.parameters and stored.defaults.get(name, former) == former
    }
    return _WithDefaults(model, kept) if kept else model
