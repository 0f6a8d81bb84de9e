"""Files and folders that are parameters. They count by their content."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

_NOT_DATA = {".git", ".hg", ".svn", "__pycache__", ".ipynb_checkpoints", ".DS_Store", "Thumbs.db"}
# Text that names a larger folder is taken to be a place, such as a scratch disk, rather than an input.
_MOST_FILES = 10_000
_MOST_BYTES = 2**30


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class DataFile:
    """A parameter that is a file or a folder."""

    label: str
    sha256: str
    path: Path
    as_text: bool = False  # whether the function expects a str rather than a Path
    is_folder: bool = False
    # A folder's files, or a file and those that go with it, with their checksums. Empty for a file on its own.
    members: tuple[tuple[Path, str], ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def read(cls, label: str, path: Path, as_text: bool) -> "DataFile":
        path = path.absolute()
        if not path.is_dir():
            return cls(label, checksum(path), path, as_text)
        members = tuple((member, checksum(member)) for member in files_in(path))
        names = [(member.relative_to(path).as_posix(), own) for member, own in members]
        return cls(label, _joint(names), path, as_text, True, members)

    def with_companions(self, find: Callable[[Path], Iterable[os.PathLike[str]]] | None) -> "DataFile":
        if find is None or self.members or self.is_folder or not (others := sorted(map(Path, find(self.path)))):
            return self
        members = ((self.path, self.sha256), *((other.absolute(), checksum(other)) for other in others))
        return replace(self, sha256=_joint([(path.suffix, own) for path, own in members]), members=members)

    @property
    def contents(self) -> dict[Path, str]:
        """The checksum of each file."""
        return dict(self.members) if self.members or self.is_folder else {self.path: self.sha256}


def _joint(checksums: list[tuple[str, str]]) -> str:
    return hashlib.sha256(json.dumps(checksums).encode()).hexdigest()


def files_in(folder: Path) -> Iterator[Path]:
    """In the same order everywhere, without the folders of sweeps or of version control."""
    seen = set()
    for place, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(place)) in seen or ("sweep.json" in names and place != str(folder)):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(set(folders) - _NOT_DATA)
        yield from (path for name in sorted(set(names) - _NOT_DATA) if (path := Path(place, name)).is_file())


def may_be_inputs(folder: Path) -> bool:
    """For a folder that the user did not say is an input: "." and "/scratch" are not, nor is an empty one."""
    if Path.cwd().resolve().is_relative_to(folder.resolve()):
        return False
    count = size = 0
    for count, path in enumerate(files_in(folder), 1):
        size += path.stat().st_size
        if count > _MOST_FILES or size > _MOST_BYTES or not os.access(path, os.R_OK):
            return False
    return count > 0
