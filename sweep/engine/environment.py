"""The software that decides a run's numbers, which must be the same on the client and on every worker."""

import functools
import hashlib
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

from sweep.version import __version__


@functools.cache
def versions() -> dict[str, str]:
    """Returns the versions of Python, sweep and the libraries that affect runs."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "distributed")}
    return {"python": python, "sweep": __version__, **libraries}


@functools.cache
def environment() -> dict[str, str]:
    """Returns the versions, with a digest that tells apart two checkouts of one version of this package."""
    package = Path(__file__).parents[1]
    code = hashlib.sha256()
    for folder in ("introspection", "design", "engine", "formats", "popgen", "models"):
        for path in sorted((package / folder).rglob("*.py")):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return versions() | {"sweep": f"{__version__} ({code.hexdigest()[:8]})"}


def mismatch(here: Mapping[str, str], there: Mapping[str, str], who: str) -> str:
    """Returns a message that says how the environment of `who` differs from this one, or "" if they agree."""
    differences = [
        f"{name} {there.get(name)} (here: {expected})" for name, expected in here.items() if there.get(name) != expected
    ]
    if not differences:
        return ""
    return f"{who} has {', '.join(differences)}: install the same versions on both"
