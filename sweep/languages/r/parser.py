"""An R function that reads what a program wrote."""

import os
from pathlib import Path
from typing import Any

from sweep.introspection.external_model import LANGUAGE_SEED
from sweep.languages.r.function import RFunction

# With one of these, a function may read files that it does not name.
_FINDING_FILES = {"list.files", "dir", "Sys.glob", "paste", "paste0", "sprintf"}


class RParser:
    """An R function that reads a program's outputs.

    It is plain data, which travels to the workers. Its files are named from `home`, the program's folder.
    """

    def __init__(self, function: RFunction, home: Path) -> None:
        def from_home(path: Path | str) -> str:
            return Path(os.path.relpath(function.home / path, home)).as_posix()

        self._function, self._start = function, from_home(".")
        self.code_files = tuple(map(from_home, function.code_files))
        # What the function itself reads is the program's output, even if an old one lies beside it.
        self.files = (*self.code_files, *map(from_home, function.files_read_on_loading))

    def fingerprint(self) -> dict[str, str]:
        return self._function.fingerprint() | {"its outputs": self._function.__name__}

    def versions(self) -> dict[str, str]:
        return self._function.versions()

    def open(self, home: Path, scratch: Path) -> "RunningParser":
        return RunningParser(self._function, home / self._start, scratch)

    def __call__(self, /, **_: Any) -> Any:
        raise TypeError(f"{self._function.__name__} runs through the engine: give its program to sweep.run")


class RunningParser:
    """One R process, which reads the outputs of one run after another, each in the current folder."""

    def __init__(self, function: RFunction, home: Path, scratch: Path) -> None:
        self.parameters = [*function.parameters, LANGUAGE_SEED]
        self._words = function.words
        self._session = function.open(home, scratch)

    def __call__(self, /, **arguments: Any) -> Any:
        return self._session(**arguments)

    def files_named(self) -> list[str]:
        """Returns the paths that it would read in the current folder; none if that cannot be told from its code."""
        if self._words & _FINDING_FILES:
            return []
        return sorted(os.path.join(os.getcwd(), os.path.normpath(word)) for word in self._words)

    def close(self) -> None:
        self._session.close()
