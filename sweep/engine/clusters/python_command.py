"""Turns a cluster file's `python` into the start of a shell command."""

import os
import shlex
import sys


def python_command(python: str) -> str:
    """Quotes `python`, which is a path or a command of several words, so that the shell expands nothing in it."""
    python = python or sys.executable
    try:
        words = shlex.split(python)
    except ValueError:  # a path with an apostrophe
        return shlex.quote(python)
    if len(words) < 2 or os.path.exists(python):
        return shlex.quote(python)
    if not python.startswith("/"):
        return shlex.join(words)
    # Only the worker's host can tell "/opt/my env/bin/python" from "/usr/bin/apptainer exec image python".
    is_command = f'[ ! -f "$0" ] && [ -f {shlex.quote(words[0])} ]'
    command_or_path = f'if {is_command}; then exec {shlex.join(words)} "$@"; else exec "$0" "$@"; fi'
    return shlex.join(["bash", "-c", command_or_path, python])
