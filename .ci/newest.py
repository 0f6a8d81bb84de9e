"""Prints the path of the newest Python on the PATH or under pyenv, or of this one if none is newer."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# Only a final release of the ordinary CPython can be expected to have wheels of every dependency.
ASK_VERSION = """
import ensurepip, sys, sysconfig
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(*sys.version_info[:3])
"""


def candidates() -> Iterator[Path]:
    """Yields every Python 3 under pyenv or on the PATH."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from pyenv.glob("versions/*/bin/python3")
    for folder in os.get_exec_path():
        yield from (path for path in Path(folder).glob("python3*") if re.fullmatch(r"python3(\.\d+)?", path.name))


def version_of(python: Path) -> tuple[int, ...]:
    """Returns a Python's version, or () if it will not do or does not run, like the shim of an unselected version."""
    try:
        answer = subprocess.run([python, "-c", ASK_VERSION], capture_output=True, text=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return ()
    return tuple(map(int, answer.stdout.split()))


versions = {python: version_of(python) for python in candidates()}
newest = max(versions, key=lambda python: versions[python], default=None)
if newest and versions[newest][:2] > sys.version_info[:2]:
    print(newest)
else:
    print(sys.executable)
