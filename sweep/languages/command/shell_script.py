"""Writes a POSIX shell script that repeats one run of a program without sweep."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.engine.runs.workdir import name_in_folder
from sweep.introspection.signature.parameters import REQUIRED
from sweep.languages.command import placeholders
from sweep.languages.command.session import STDOUT, with_fields

# Stands for the run's folder, which only the script knows. It is made of characters that are safe in any argument.
_FOLDER = "/the+folder+of+this+run"
_CHECKPOINT = "sweep-checkpoint"
# Control characters, and bytes that are not UTF-8. A script that is printed and pasted would lose them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\udc80-\udcff]")


def shell_script(
    run: tuple[str, ...],
    values: Mapping[str, Any],
    home: Path,
    files: Sequence[str],
    templates: Sequence[str],
    outputs: Sequence[str] | None,
) -> str:
    """Returns a script that copies the files to a new folder, runs the program there and prints its outputs.

    `files` include the templates, and are named from `home`. `outputs` is None if a function reads them.
    """
    takes_checkpoint = values.get("checkpoint") is REQUIRED
    values = with_fields({**values, "workdir": _FOLDER})
    lines = ["#!/bin/sh", "set -e", "folder=$(mktemp -d)"]
    if outputs is None:
        lines.append('echo "The files of this run are in $folder" >&2')
    else:
        lines.append("trap 'rm -rf \"$folder\"' EXIT  # remove this line to keep the run's files")
    lines.append('cd "$folder"')
    if takes_checkpoint:
        values["checkpoint"] = f"{_FOLDER}/{_CHECKPOINT}"
        lines.append(f"mkdir {_CHECKPOINT}")

    names = {label: name_in_folder(label) for label in files}
    parents = {Path(name).parent.as_posix() for name in names.values()}
    lines += [f"mkdir -p {_file(parent)}" for parent in sorted(parents - {"."})]
    filled = {name_in_folder(label): placeholders.read_template(home / label) for label in templates}
    for label, name in names.items():
        if name not in filled:
            lines += _copy((home / label).absolute(), name)
    for name, template in filled.items():
        lines += _write_template(template, values, name)

    written = [name for name in outputs or () if name != STDOUT]
    if written and files:
        lines.append(f"rm -f {' '.join(map(_file, written))}")  # one among the inputs is not this run's
    command = _command(run, values, home, list(names.values()))
    if outputs is not None and STDOUT not in outputs:
        command += " >&2"  # so that the script prints only the outputs
    lines.append(command)
    lines += [f"cat {_file(name)}" for name in written]
    return "\n".join(lines) + "\n"


def _copy(source: Path, name: str) -> list[str]:
    if source.is_dir():
        return [f"mkdir -p {_file(name)}", f"cp -RLp {_quoted(f'{source}/.')} {_file(name)}"]
    return [f"cp -p {_quoted(str(source))} {_file(name)}"]


def _write_template(template: str, values: Mapping[str, Any], name: str) -> list[str]:
    text = placeholders.filled_template(template, values).decode(errors="surrogateescape")
    conversion = "%s"
    if _UNPRINTABLE.search(text):
        conversion = "%b"
        text = _UNPRINTABLE.sub(_octal_escape, text.replace("\\", "\\\\"))
    lines = [f"rm -f {_file(name)}", f"printf {conversion} {_quoted(text)} > {_file(name)}"]
    if template.startswith("#!"):
        lines.append(f"chmod +x {_file(name)}")
    return lines


def _octal_escape(match: re.Match[str]) -> str:
    (byte,) = match[0].encode(errors="surrogateescape")
    return f"\\0{byte:03o}"


def _command(run: tuple[str, ...], values: Mapping[str, Any], home: Path, copied: Sequence[str]) -> str:
    program, *arguments = placeholders.filled_arguments(run, values)
    path = Path(program)
    if any(path.is_relative_to(name) for name in copied):
        first_word = _file(program)
    elif len(path.parts) > 1:
        first_word = _quoted(str((home / path).absolute()))
    else:
        first_word = _quoted(program)
    return " ".join([first_word, *map(_quoted, arguments), "< /dev/null"])


def _file(name: str) -> str:
    """Returns a file in the run's folder, written so that no command takes it for an option."""
    return _quoted(name if Path(name).is_absolute() else f"./{Path(name).as_posix()}")


def _quoted(text: str) -> str:
    """Returns the text as one word of the shell, in which only the run's folder is filled in."""
    if _FOLDER not in text:
        return shlex.quote(text)
    return '"$folder"'.join(shlex.quote(part) if part else "" for part in text.split(_FOLDER))
