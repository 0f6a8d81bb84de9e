"""The settings inside common libraries that change a model's numbers, carried from the caller to the workers.

No list can be complete. A setting that is missing here shows in the spot check by a plain call.
"""

import functools
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sweep.engine.after_import import AfterImport

# The values of each library's settings, by the name of its module.
LibrarySettings = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class _Library:
    """How to read and write a library's settings through its documented interface."""

    settings: tuple[str, ...]
    read: Callable[[Any, str], Any]  # (module, setting)
    write: Callable[[Any, str, Any], Any]  # (module, setting, value)


_LIBRARIES = {
    "decimal": _Library(
        ("prec", "rounding", "Emin", "Emax"),
        lambda decimal, name: getattr(decimal.getcontext(), name),
        lambda decimal, name, value: setattr(decimal.getcontext(), name, value),
    ),
    "jax": _Library(
        (
            "jax_enable_x64",
            "jax_default_prng_impl",
            "jax_threefry_partitionable",
            "jax_default_matmul_precision",
            "jax_numpy_rank_promotion",
            "jax_debug_nans",
        ),
        lambda jax, name: getattr(jax.config, name),
        lambda jax, name, value: jax.config.update(name, value),
    ),
    "mpmath": _Library(
        ("prec",),
        lambda mpmath, name: getattr(mpmath.mp, name),
        lambda mpmath, name, value: setattr(mpmath.mp, name, value),
    ),
    "multiprocessing": _Library(
        ("start method",),
        lambda multiprocessing, _: multiprocessing.get_start_method(allow_none=True),
        lambda multiprocessing, _, method: multiprocessing.set_start_method(method, force=True),
    ),
    "sklearn": _Library(
        ("assume_finite", "transform_output", "enable_metadata_routing"),
        lambda sklearn, name: sklearn.get_config()[name],
        lambda sklearn, name, value: sklearn.set_config(**{name: value}),
    ),
    "sys": _Library(
        ("recursion limit",),
        lambda system, _: system.getrecursionlimit(),
        lambda system, _, limit: system.setrecursionlimit(limit),
    ),
    "torch": _Library(
        ("default dtype",),
        lambda torch, _: str(torch.get_default_dtype()).removeprefix("torch."),
        lambda torch, _, dtype: torch.set_default_dtype(getattr(torch, dtype)),
    ),
    "xarray": _Library(
        ("arithmetic_join", "keep_attrs"),
        lambda xarray, name: xarray.get_options()[name],
        lambda xarray, name, value: xarray.set_options(**{name: value}),
    ),
}


def current_settings() -> LibrarySettings:
    """Returns the settings of the libraries that this process has imported."""
    return {library: _read(library) for library in _LIBRARIES if library in sys.modules}


def _read(library: str) -> dict[str, Any]:
    access = _LIBRARIES[library]
    values = {}
    for name in access.settings:
        with suppress(AttributeError, KeyError):  # this version of the library has no such setting
            values[name] = access.read(sys.modules[library], name)
    return values


def apply_on_import(settings: LibrarySettings) -> None:
    """Sets each library when it is imported, since a model's module may compute with it at once."""
    apply_to_imported(settings)
    for library in settings.keys() - sys.modules.keys():
        sys.meta_path.insert(0, AfterImport(library, functools.partial(_write, library, settings[library])))


def apply_to_imported(settings: LibrarySettings) -> None:
    """Sets those of the libraries that this process has imported already."""
    for library in settings.keys() & sys.modules.keys():
        _write(library, settings[library])


def _write(library: str, wanted: Mapping[str, Any]) -> None:
    for name, value in _read(library).items():
        if name in wanted and wanted[name] != value:
            _LIBRARIES[library].write(sys.modules[library], name, wanted[name])
