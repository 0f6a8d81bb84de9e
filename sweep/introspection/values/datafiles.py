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
    """Returns the SHA-256 of a file's content, in hexadecimal."""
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
    # A folder's files, or a file and those that go with it, with their checksums. Empty for a file on its sha256.
    members: tuple[tuple[Path, str], ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def read(cls, label: str, path: Path, as_text: bool) -> "DataFile":
        """Reads a file, or every file in a folder, for its checksum."""
        path = path.absolute()
        if not path.is_dir():
            return cls(label, checksum(path), path, as_text)
        members = tuple((member, checksum(member)) for member in files_in(path))
        names = [(member.relative_to(path).as_posix(), sha256) for member, sha256 in members]
        return cls(label, _joint_checksum(names), path, as_text, is_folder=True, members=members)

    def with_companions(self, find: Callable[[Path], Iterable[os.PathLike[str]]] | None) -> "DataFile":
        """Returns the file with those that `find` says belong with it, such as an index, under one checksum."""
        if find is None or self.members or self.is_folder:
            return self
        companions = sorted(map(Path, find(self.path)))
        if not companions:
            return self
        members = ((self.path, self.sha256), *((path.absolute(), checksum(path)) for path in companions))
        suffixes = [(path.suffix, sha256) for path, sha256 in members]
        return replace(self, sha256=_joint_checksum(suffixes), members=members)

    @property
    def contents(self) -> dict[Path, str]:
        """The checksum of each file."""
        return dict(self.members) if self.members or self.is_folder else {self.path: self.sha256}


def _joint_checksum(checksums: list[tuple[str, str]]) -> str:
    return hashlib.sha256(json.dumps(checksums).encode()).hexdigest()


def files_in(folder: Path) -> Iterator[Path]:
    """Yields a folder's files in the same order everywhere, without the folders of sweeps or of version control."""
    seen = set()
    for place, folders, names in os.walk(folder, followlinks=True):
        real_path = os.path.realpath(place)
        holds_results = "sweep.json" in names and place != str(folder)
        if real_path in seen or holds_results:
            folders.clear()
            continue
        seen.add(real_path)
        folders[:] = sorted(set(folders) - _NOT_DATA)
        paths = [Path(place, name) for name in sorted(set(names) - _NOT_DATA)]
        yield from (path for path in paths if path.is_file())


def may_be_inputs(folder: Path) -> bool:
    """Tells whether to count a folder as an input although the user did not say that it is one.

    The current folder and those above it are not, nor is one that is empty, very large or partly unreadable.
    """
    if Path.cwd().resolve().is_relative_to(folder.resolve()):
        return False
    count = size = 0
    for count, path in enumerate(files_in(folder), 1):
        size += path.stat().st_size
        if count > _MOST_FILES or size > _MOST_BYTES or not os.access(path, os.R_OK):
            return False
    return count > 0
