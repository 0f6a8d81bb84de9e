"""The versions of the installed libraries that a model imports."""

import functools
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata

from sweep.introspection.fingerprint.sources import is_users_module


def library_versions(modules: Iterable[str]) -> dict[str, str]:
    tops = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - {"", "__main__", "sweep"}
    found = {}
    for top in sorted(tops):
        try:
            found[top] = metadata.version(top)
        except metadata.PackageNotFoundError:
            if top in sys.modules and not is_users_module(top):  # such as sklearn, from scikit-learn
                for name in _distributions().get(top, ()):
                    with suppress(metadata.PackageNotFoundError):
                        found[name] = metadata.version(name)
    return found


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    """Slow, since it reads the list of every installed file."""
    return metadata.packages_distributions()
