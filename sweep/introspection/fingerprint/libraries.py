"""The versions of the installed libraries that a model imports."""

import functools
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib import metadata

from sweep.introspection.fingerprint.sources import is_users_module, top_package


def library_versions(modules: Iterable[str]) -> dict[str, str]:
    """Returns the version of each installed library that provides one of the modules."""
    packages = set(map(top_package, modules)) - sys.stdlib_module_names - {"", "__main__", "sweep"}
    versions = {}
    for package in sorted(packages):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            if package in sys.modules and not is_users_module(package):  # such as sklearn, from scikit-learn
                for distribution in _distributions().get(package, ()):
                    with suppress(metadata.PackageNotFoundError):
                        versions[distribution] = metadata.version(distribution)
    return versions


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    """Returns the distributions that provide each package. It is slow: it reads the list of every installed file."""
    return metadata.packages_distributions()
