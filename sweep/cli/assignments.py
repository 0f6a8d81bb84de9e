"""Reads the NAME=VALUE words of the command line."""

import os

from sweep.errors import InputError
from sweep.introspection.values import Text, split_at_commas


def read_assignments(words: list[str]) -> dict[str, str]:
    """Returns the text after each `=`, by name."""
    assignments: dict[str, str] = {}
    for word in words:
        name, equals_sign, text = word.partition("=")
        if not (equals_sign and name):
            raise InputError(f"{word!r} is not NAME=VALUE: write r=0.1,0.2 with no spaces, or quote the whole of it")
        if name in assignments:
            raise InputError(f"{name}: is given twice: write {name}={assignments[name]},{text} for both values")
        assignments[name] = text
    return assignments


def split_values(name: str, text: str) -> tuple[list[Text], bool]:
    """Returns the values in the text, and whether they make an axis.

    Commas in brackets, in double quotes or in a file's name do not split it.
    """
    if os.path.isfile(text):
        return [Text(text)], False
    parts = split_at_commas(text)
    is_axis = len(parts) > 1
    if is_axis and not parts[-1]:  # r=0.1, is an axis of one value
        parts.pop()
    if not all(part.strip() for part in parts):
        raise InputError(f"{name}: a value is empty: write {name}=VALUE or {name}=VALUE,VALUE")
    return [Text(part.strip()) for part in parts], is_axis
