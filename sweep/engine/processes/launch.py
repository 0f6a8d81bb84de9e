"""Starts another Python process that imports the same code as this one."""

import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from sweep import system


def start_python(
    code: str, arguments: Sequence[str] = (), *, session: bool = False, console: bool = True, **options: Any
) -> "subprocess.Popen[bytes]":
    """Starts Python on `code`, with a pipe to its standard input, out of the reach of Ctrl-C.

    The code finds `sys` imported, this process's `sys.path` in place, and the `arguments` from `sys.argv[1]` on.
    `session` and `console` are those of `system.apart`, and other options go to `Popen`.
    """
    path_start = 1 + len(arguments)
    preamble = f"import sys; sys.path[:] = sys.argv[{path_start}:]\n"
    return subprocess.Popen(
        [sys.executable, "-c", preamble + code, *arguments, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        **system.apart(session, console),
        **options,
    )
