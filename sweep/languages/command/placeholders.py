"""Puts values into a program's arguments and templates. A placeholder is only ever a name: nothing is evaluated."""

import re
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.introspection.external_model import ExternalError
from sweep.introspection.values import dates
from sweep.languages.command.fields import Field

_NAME = r"[^\W\d]\w*(?:\.\w+)*"
_FORMAT = r"(?::([<>+]?\d{0,2}(?:\.\d{1,2})?[defgE]))?"  # for programs that read fixed columns
# ${HOME} is a shell's own, and {{x}} stands for {x}.
_IN_ARGUMENT = re.compile(rf"\{{\{{({_NAME})\}}\}}|(?<!\$)\{{({_NAME}){_FORMAT}\}}")
_IN_TEMPLATE = re.compile(rf"\{{\{{\s*({_NAME}){_FORMAT}\s*\}}\}}")
_NOT_A_NAME = re.compile(r"\{\{[^{},\n]*\}\}")
_SHELLS = {"sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh", "cmd", "powershell", "pwsh"}
_SAFE_IN_A_SCRIPT = re.compile(r"[\w.,:/+@=-]*")


def names_in_argument(argument: str) -> list[str]:
    """Returns the names of the placeholders, such as {K}, in one argument of a command."""
    return [match[2] for match in _IN_ARGUMENT.finditer(argument) if match[2]]


def read_template(path: Path) -> str:
    """Returns a template's text in a form that keeps its encoding and line ends when it is written again."""
    content = path.read_bytes()
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise InputError(f"{path} is in UTF-16: save it as UTF-8")
    return content.decode(errors="surrogateescape")


def names_in_template(path: Path) -> list[str]:
    """Returns the names of a template's placeholders, and refuses one that holds anything but a name."""
    template = read_template(path)
    for match in _NOT_A_NAME.finditer(template):
        if not _IN_TEMPLATE.fullmatch(match[0]):
            line = template.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: {match[0]} is not a parameter's name, and a template runs no code")
    return [match[1] for match in _IN_TEMPLATE.finditer(template)]


def fields_in_template(template: str, name: str) -> list[Field]:
    """Returns the placeholders that have a format. `name` names the template in messages."""
    fields = []
    for number, line in enumerate(template.splitlines(), start=1):
        for match in _IN_TEMPLATE.finditer(line):
            if match[2]:
                before, after = line[: match.start()], line[match.end() :]
                fields.append(Field(match[1], match[2], match[0], f"{name}, line {number}", before, after))
    return fields


def fields_in_argument(argument: str) -> list[Field]:
    """Returns the placeholders that have a format, such as {K:.3f}, in one argument of a command."""
    matches = _IN_ARGUMENT.finditer(argument)
    return [Field(match[2], match[3], match[0], "run", is_argument=True) for match in matches if match[3]]


def filled_template(template: str, values: Mapping[str, Any]) -> bytes:
    """Returns the template's bytes with the values put in. A list's items are joined by spaces."""
    filled = _IN_TEMPLATE.sub(lambda match: " ".join(_words(values[match[1]], match[2])), template)
    return filled.encode(errors="surrogateescape")


def filled_arguments(run: tuple[str, ...], values: Mapping[str, Any]) -> list[str]:
    """Returns the command with the values put in.

    A list that is a whole argument becomes several. Inside one, its items are joined by commas.
    """
    arguments = []
    for position, argument in enumerate(run):
        is_script = position > 1 and _takes_a_script(run[:position])

        def value_of(match: re.Match[str], is_script: bool = is_script) -> str:
            if match[1]:
                return f"{{{match[1]}}}"
            text = ",".join(_words(values[match[2]], match[3]))
            if is_script and not _SAFE_IN_A_SCRIPT.fullmatch(text):
                raise ExternalError(
                    f"{match[2]} = {text!r} would be read by a shell as code: "
                    f'write "$1" in the script, and put "sh", "{{{match[2]}}}" after it'
                )
            return text

        whole = _IN_ARGUMENT.fullmatch(argument)
        if whole and whole[2] and not is_script:
            arguments += _words(values[whole[2]], whole[3])
        else:
            arguments.append(_IN_ARGUMENT.sub(value_of, argument))
    return arguments


def _takes_a_script(before: tuple[str, ...]) -> bool:
    """Tells whether the argument that follows these is code for a shell, as after `sh -c`."""
    is_flag = re.fullmatch(r"-[a-z]*c|/c|-command", before[-1].lower())
    return bool(is_flag) and any(Path(word).stem.lower() in _SHELLS for word in before[:-1])


def _words(value: Any, form: str | None) -> list[str]:
    """Returns a value as a program is given it: one word, or one for each item of a list."""
    if isinstance(value, list | tuple | np.ndarray):
        items = value.tolist() if isinstance(value, np.ndarray) else value
        return [word for item in items for word in _words(item, form)]
    value = value.value if isinstance(value, Enum) else value
    if form:
        try:
            return [format(int(value) if form.endswith("d") and value == int(value) else value, form)]
        except (ValueError, TypeError, OverflowError):
            raise ExternalError(f"{value!r} cannot be written as {form}") from None
    if isinstance(value, bool) or value is None:
        return [{True: "true", False: "false", None: "NA"}[value]]
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return [str(int(value))]  # as a count must be written, and the same run as the whole number
    if isinstance(value, dates.DATES):
        return [dates.as_text(value)]
    if not isinstance(value, str | int | float | Path):
        raise ExternalError(f"a program cannot be given a {type(value).__name__}: give numbers, text, lists or files")
    return [str(value)]
