"""A sweep's code, plan and data files, packed to be sent to each worker once."""

import functools
import os
import pickle
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from sweep.engine.processes import library_settings, pickling
from sweep.engine.runs.batch import BatchRunner
from sweep.engine.work import Site, Stamps, Work, stamps
from sweep.errors import InputError, SweepError
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.fingerprint.parts import package_of
from sweep.introspection.fingerprint.settings import Settings
from sweep.introspection.fingerprint.sources import Source, SourceImporter, collect
from sweep.introspection.values.datafiles import DataFile

_LARGEST_FOLDER_NAMED_BY_TEXT = 10**8  # to send; a larger one must be on a shared disk


@dataclass(frozen=True)
class Payload:
    """All that a child needs to run a model as the user's process would: its code, settings and data files."""

    work: bytes
    sources: Mapping[str, Source]
    settings: Settings | None
    float_errors: Mapping[str, Any]  # numpy's handling of them
    libraries: library_settings.LibrarySettings
    start: Path
    is_remote: bool
    contents: Mapping[Path, bytes]  # of the data files; empty when the workers share this machine
    # Files that are used in place where the disk is shared, since runs may write beside them or open them by name.
    declared: Stamps
    folders: Mapping[Path, Stamps]

    def unpack(self, scratch: Path, resumes: bool = True) -> BatchRunner:
        """Sets this process up like the user's, loads the model, and returns what runs it.

        Unless it `resumes`, each run gets an empty checkpoint that is not kept.
        """
        started = time.perf_counter()
        site = Site(scratch.resolve(), self.start, is_own_process=True, is_remote=self.is_remote)
        self._write_data_files(site)
        is_disk_shared = not self.is_remote or stamps(self.declared) == self.declared
        site = self._enter_starting_folder(site, is_disk_shared)
        work = self._load_work(site, is_disk_shared)
        if not resumes:
            work = replace(work, checkpoint_folder=None)
        dependencies = self._apply_settings(work, site)
        if self.is_remote:
            site = replace(site, copied=self._files_used_from_mirror(work, is_disk_shared))
        runner = BatchRunner(work, site, dependencies, set(self.sources))
        runner.load_seconds = time.perf_counter() - started
        return runner

    def _write_data_files(self, site: Site) -> None:
        for path, content in self.contents.items():
            _write(site.in_mirror(path), content)
            site.in_mirror(path).chmod(0o700)  # it may be a program

    def _enter_starting_folder(self, site: Site, is_disk_shared: bool) -> Site:
        if not is_disk_shared:
            site.in_mirror(self.start).mkdir(parents=True, exist_ok=True)
            os.chdir(site.in_mirror(self.start))
        elif self.start.is_dir():
            os.chdir(self.start)
        return replace(site, start=Path.cwd())

    def _load_work(self, site: Site, is_disk_shared: bool) -> Work:
        sources = {name: _on_this_disk(source, site, is_disk_shared) for name, source in self.sources.items()}
        sys.meta_path.insert(0, SourceImporter(sources))
        library_settings.apply_on_import(self.libraries)
        return pickling.loads_with_script(self.work)

    def _apply_settings(self, work: Work, site: Site) -> Dependencies | None:
        """Restores what the user had set, which importing the model may have undone. Returns a walk, if it made one."""
        dependencies = None
        if self.settings:
            dependencies = self.settings.apply(functools.partial(work.walk, str(site.mirror)))
        os.chdir(site.start)
        library_settings.apply_to_imported(self.libraries)
        np.seterr(**self.float_errors)
        return dependencies

    def _files_used_from_mirror(self, work: Work, is_disk_shared: bool) -> frozenset[Path]:
        files = [file for _, file in work.plan.files]
        if not is_disk_shared:
            files += work.files
        sent = {file.path for file in files if file.contents and file.contents.keys() <= self.contents.keys()}
        in_place = {path for path, on_client in self.folders.items() if stamps(on_client) == on_client}
        return frozenset(sent - in_place)


def pack(work: Work, sources: Mapping[str, Source], with_files: bool) -> bytes:
    """Returns a pickled `Payload`. `with_files` adds the data files, for workers that may have other disks."""
    try:
        pickled = pickling.dumps_with_script(work)
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to workers ({error}): make that object inside the function, "
            "move the function to a module, or use workers=0"
        ) from error
    settings = None
    if not work.is_catalogue:
        dependencies = work.walk()
        settings = Settings.of(dependencies, package_of(work.function), pickling.dumps)
        if work.plan.objects:  # a function that is a parameter brings its modules too
            sources = {**collect(dependencies.modules, known=sources), **sources}
    files = work.all_files if with_files else []
    payload = Payload(
        work=pickled,
        sources=sources,
        settings=settings,
        float_errors={kind: way for kind, way in np.geterr().items() if way not in ("call", "log")},
        libraries={} if work.is_catalogue else library_settings.current_settings(),
        start=work.start,
        is_remote=with_files,
        contents={path: content for file in files for path, content in _read(file).items()},
        declared=stamps(path for file in work.files for path in file.contents),
        folders={file.path: stamps(file.contents) for file in files if file.is_folder and file not in work.files},
    )
    return pickle.dumps(payload, pickle.HIGHEST_PROTOCOL)


def _read(file: DataFile) -> dict[Path, bytes]:
    is_folder_named_by_text = file.is_folder and file.as_text
    if is_folder_named_by_text and sum(path.stat().st_size for path in file.contents) > _LARGEST_FOLDER_NAMED_BY_TEXT:
        return {}
    contents = {path: path.read_bytes() for path in file.contents}
    for path, checksum in file.contents.items():
        if sha256(contents[path]).hexdigest() != checksum:
            raise SweepError(f"{path} is being changed: run again when it is complete")
    return contents


def _on_this_disk(source: Source, site: Site, is_disk_shared: bool) -> Source:
    """Returns the source with a path at which this machine has its very text, writing a copy if need be.

    numba's cache needs a real file, and a model may look for its data beside its file.
    """
    original = Path(source.path)
    if not source.text or (is_disk_shared and original.is_file() and original.read_bytes() == source.text):
        return source
    path = site.in_mirror(original.absolute())
    _write(path, source.text)
    return replace(source, path=str(path))


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
