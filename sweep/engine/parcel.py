"""A sweep's code, plan and data files, packed to be sent to each worker once."""

import functools
import io
import pickle
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import cloudpickle

from sweep.engine.batch import BatchRunner, Work
from sweep.errors import InputError, SweepError
from sweep.model.sources import Source, SourceImporter


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # pickle would look a cached function up by name, but a worker's __main__ is not the user's.
        if hasattr(value, "cache_parameters") and not isinstance(value, type) and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


@dataclass(frozen=True)
class Parcel:
    work: bytes
    sources: Mapping[str, Source]
    contents: Mapping[str, bytes]  # of the data files by checksum; empty when the workers share this machine

    def unpack(self, scratch: Path) -> BatchRunner:
        sources = {name: _on_this_disk(name, source, scratch) for name, source in self.sources.items()}
        sys.meta_path.insert(0, SourceImporter(sources))
        work: Work = pickle.loads(self.work)
        if not self.contents:
            return BatchRunner(work)
        copies = {file: scratch / file.sha256 / file.path.name for _, file in work.plan.files}
        for file, path in copies.items():
            _write(path, self.contents[file.sha256])
        return BatchRunner(work, copies)


def pack(work: Work, sources: Mapping[str, Source], with_files: bool) -> bytes:
    buffer = io.BytesIO()
    try:
        _Pickler(buffer, protocol=pickle.HIGHEST_PROTOCOL).dump(work)
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to workers ({error}): make that object inside the function, "
            "move the function to a module, or use workers=0"
        ) from error
    contents = {}
    for _, file in work.plan.files if with_files else ():
        contents[file.sha256] = file.path.read_bytes()
        if sha256(contents[file.sha256]).hexdigest() != file.sha256:
            raise SweepError(f"{file.path} is being changed: run again when it is complete")
    return pickle.dumps(Parcel(buffer.getvalue(), sources, contents), pickle.HIGHEST_PROTOCOL)


def _on_this_disk(name: str, source: Source, scratch: Path) -> Source:
    """numba's cache needs a real file with this very text."""
    original = Path(source.path)
    if not source.text or (original.is_file() and original.read_bytes() == source.text):
        return source
    path = scratch.joinpath("code", *name.split(".")[: None if source.is_package else -1], original.name)
    _write(path, source.text)
    return replace(source, path=str(path))


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
