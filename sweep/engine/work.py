"""Describes what a process is given to carry out runs, and the folders in which it does so."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sweep.design.plan import Plan
from sweep.engine.checkpoints import Checkpoints
from sweep.engine.resources import Resources
from sweep.introspection.external_model import python_part
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.values.datafiles import DataFile

Stamps = dict[Path, tuple[int, int] | None]


@dataclass(frozen=True)
class Work:
    """All that is needed to carry out any run of a sweep, given its number."""

    function: Callable[..., Any]
    dims: Mapping[str, tuple[str, ...]]
    plan: Plan
    seed: int
    common_random_numbers: bool
    takes_rng: bool = False
    takes_workdir: bool = False
    keep: tuple[str, ...] = ()
    files: tuple[DataFile, ...] = ()  # that the model opens by name
    is_catalogue: bool = False  # such a model draws only from `rng` and keeps no state, so it needs no watching
    # For a second try of a run that fails: the type of number that the function was probably written for.
    likely_types: Mapping[str, type] = field(default_factory=dict)
    is_traced: bool = False
    resources: Resources = field(default_factory=Resources)
    takes_cores: bool = False  # whether a program has the placeholder {cores}
    takes_checkpoint: bool = False
    checkpoint_folder: Path | None = None  # with None, each run's checkpoint starts empty and is not kept
    start: Path = field(default_factory=Path.cwd)

    @property
    def all_files(self) -> list[DataFile]:
        return [*(file for _, file in self.plan.files), *self.files]

    @property
    def checkpoints(self) -> Checkpoints | None:
        """The checkpoints that are kept from one try to the next, if any are."""
        return Checkpoints(self.checkpoint_folder, self.plan) if self.checkpoint_folder else None

    def walk(self, mirror: str = "") -> Dependencies:
        """Finds the code and values on which the model, and any objects among its parameters, depend."""
        return Dependencies(python_part(self.function), *(held.value for _, held in self.plan.objects), mirror=mirror)


@dataclass(frozen=True)
class Site:
    """Where one process carries out runs. Files sent by the client are in a mirror of its disk, under `scratch`."""

    scratch: Path
    start: Path  # the current folder of every run that has none of its own
    is_own_process: bool = False
    is_remote: bool = False
    copied: frozenset[Path] = frozenset()  # the client's files and folders that are used from the mirror

    @property
    def mirror(self) -> Path:
        return self.scratch / "files"

    def in_mirror(self, path: Path) -> Path:
        """Returns where the copy of one of the client's paths belongs."""
        return self.mirror / Path(os.path.normpath(path)).relative_to(path.anchor)

    def locate(self, path: Path) -> Path:
        """Returns the path by which runs here open one of the client's files."""
        return self.in_mirror(path) if path in self.copied else path


def stamps(paths: Iterable[Path]) -> Stamps:
    """Returns each path's size and time: enough to notice that a file changed, or that a folder gained or lost one."""
    return {path: _stamp(path) for path in paths}


def _stamp(path: Path) -> tuple[int, int] | None:
    if not path.exists():
        return None
    status = path.stat()
    return status.st_size, status.st_mtime_ns
