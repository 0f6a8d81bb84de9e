"""Lets several models share one list of parameters."""

import inspect
from collections.abc import Callable

from sweep.introspection.declaration import Function


def takes(fields: type) -> Callable[[Function], Function]:
    """Shows a function's `**keywords` as the fields of a named tuple, with their annotations and defaults."""

    def declare(function: Function) -> Function:
        signature = inspect.signature(function)
        explicit = [
            parameter for parameter in signature.parameters.values() if parameter.kind is not parameter.VAR_KEYWORD
        ]
        shared = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for parameter in inspect.signature(fields).parameters.values()
        ]
        function.__signature__ = signature.replace(parameters=explicit + shared)  # type: ignore[attr-defined]
        return function

    return declare
