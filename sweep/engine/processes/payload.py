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
from sweep.introspection.fingerprint.parts import package_of
from sweep.introspection.fingerprint.settings import Settings
from sweep.introspection.fingerprint.sources import Source, SourceImporter, collect
from sweep.introspection.values.datafiles import DataFile

_LARGEST_FOLDER_NAMED_BY_TEXT = 10**8  # to send; a larger one must be on a shared disk


@dataclass(frozen=True)
class Payload:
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

    def unpack(self, scratch: Path) -> BatchRunner:
        started = time.perf_counter()
        site = Site(scratch.resolve(), self.start, is_own_process=True, is_remote=self.is_remote)
        for path, content in self.contents.items():
            _write(site.in_mirror(path), content)
            site.in_mirror(path).chmod(0o700)  # it may be a program
        is_shared = not self.is_remote or stamps(self.declared) == self.declared
        if not is_shared:
            site.in_mirror(self.start).mkdir(parents=True, exist_ok=True)
        start = site.in_mirror(self.start) if not is_shared else self.start if self.start.is_dir() else Path.cwd()
        os.chdir(start)
        site = replace(site, start=Path.cwd())
        sources = {name: _on_this_disk(source, site, is_shared) for name, source in self.sources.items()}
        sys.meta_path.insert(0, SourceImporter(sources))
        library_settings.apply_on_import(self.libraries)
        work: Work = pickling.loads_with_script(self.work)
        dependencies = self.settings.apply(functools.partial(work.walk, str(site.mirror))) if self.settings else None
        os.chdir(site.start)
        library_settings.apply_to_imported(self.libraries)  # again, since the model's modules may have set them
        np.seterr(**self.float_errors)
        if self.is_remote:
            in_place = {path for path, own in self.folders.items() if stamps(own) == own}
            sent = [file for _, file in work.plan.files] + [file for file in work.files if not is_shared]
            copied = {file.path for file in sent if file.contents and file.contents.keys() <= self.contents.keys()}
            site = replace(site, copied=frozenset(copied - in_place))
        runner = BatchRunner(work, site, dependencies, set(self.sources))
        runner.load_seconds = time.perf_counter() - started
        return runner


def pack(work: Work, sources: Mapping[str, Source], with_files: bool) -> bytes:
    try:
        pickled = pickling.dumps_with_script(work)
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to workers ({error}): make that object inside the function, "
            "move the function to a module, or use workers=0"
        ) from error
    settings = None
    if not work.is_catalogue:
        settings = Settings.of(dependencies := work.walk(), package_of(work.function), pickling.dumps)
        if work.plan.objects:  # a function that is a parameter brings its modules too
            sources = {**collect(dependencies.modules, known=sources), **sources}
    files = work.all_files if with_files else []
    payload = Payload(
        pickled,
        sources,
        settings,
        {kind: way for kind, way in np.geterr().items() if way not in ("call", "log")},
        {} if work.is_catalogue else library_settings.current_settings(),
        work.start,
        with_files,
        {path: content for file in files for path, content in _read(file).items()},
        stamps(path for file in work.files for path in file.contents),
        {file.path: stamps(file.contents) for file in files if file.is_folder and file not in work.files},
    )
    return pickle.dumps(payload, pickle.HIGHEST_PROTOCOL)


def _read(file: DataFile) -> dict[Path, bytes]:
    is_place = file.is_folder and file.as_text
    if is_place and sum(path.stat().st_size for path in file.contents) > _LARGEST_FOLDER_NAMED_BY_TEXT:
        return {}
    contents = {path: path.read_bytes() for path in file.contents}
    for path, checksum in file.contents.items():
        if sha256(contents[path]).hexdigest() != checksum:
            raise SweepError(f"{path} is being changed: run again when it is complete")
    return contents


def _on_this_disk(source: Source, site: Site, is_shared: bool) -> Source:
    """numba's cache needs a real file with this very text, and a model may look for its data beside its file."""
    original = Path(source.path)
    if not source.text or (is_shared and original.is_file() and original.read_bytes() == source.text):
        return source
    _write(path := site.in_mirror(original.absolute()), source.text)
    return replace(source, path=str(path))


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
