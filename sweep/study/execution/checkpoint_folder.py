"""Keeps checkpoints in the results folder, apart for each version of the model, and deletes those that are spent."""

import json
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sweep.engine.checkpoints import Checkpoints
from sweep.store.files import atomic
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import Origin
from sweep.study.caller import warn_caller
from sweep.study.request.validation import Study

_CHECKPOINTS = "checkpoints"
_MADE_BY = "made-by.json"


class CheckpointFolder:
    """`checkpoints/` in a results folder. It has a subfolder for each version of the code, inputs and seed.

    So a run never gets another version's checkpoint, and undoing an edit brings back the earlier ones. A subfolder
    has a random name: a worker that finds it must share the client's disk.
    """

    def __init__(self, folder: Folder, study: Study, origin: Origin, overwrite: bool) -> None:
        """Chooses this version's subfolder, and writes nothing."""
        self._root = folder.path.absolute() / _CHECKPOINTS
        self._origin = origin
        self._libraries = study.model.libraries  # among them R's version, and a program's checksum
        matching = [version for version in self._versions() if not overwrite and self._is_this_version(version)]
        subfolder = matching[0] if matching else self._root / secrets.token_hex(8)
        self.checkpoints = Checkpoints(subfolder, study.plan) if study.checkpoint else None

    def _versions(self) -> list[Path]:
        return sorted(record.parent for record in self._root.glob(f"*/{_MADE_BY}"))

    def _other_versions(self) -> list[Path]:
        return [path for path in self._versions() if not self.checkpoints or path != self.checkpoints.folder]

    def _is_this_version(self, subfolder: Path) -> bool:
        try:
            record = json.loads((subfolder / _MADE_BY).read_bytes())
            origin = Origin(**record["origin"])
        except (OSError, ValueError, KeyError, TypeError):
            return False
        # A model may draw without being known to, until one of its runs has finished.
        has_same_streams = all(
            getattr(origin, name) == getattr(self._origin, name) for name in ("seed", "common_random_numbers")
        )
        return has_same_streams and record["libraries"] == self._libraries and not self._origin.changes_since(origin)

    def discard_all(self) -> None:
        """Deletes every checkpoint."""
        self._delete(self._versions())

    def discard(self, runs: Iterable[int]) -> None:
        """Deletes these runs' checkpoints, so that they start from the beginning."""
        if self.checkpoints and self._holds_runs(self.checkpoints.folder):
            self.checkpoints.remove(runs)

    def prepare(self) -> None:
        """Makes this version's subfolder, before any run is sent."""
        if self.checkpoints is None:
            return
        subfolder = self.checkpoints.folder
        origin = asdict(self._origin)
        if subfolder.exists():
            _add_earlier_inputs(origin, json.loads((subfolder / _MADE_BY).read_bytes())["origin"])
        elif any(map(self._holds_runs, self._other_versions())):
            warn_caller(
                f"the checkpoints in {self._root} were made with other code, inputs, libraries or seed, so those "
                "runs start from the beginning. To go on from them instead, stop this sweep and undo the change"
            )
        with suppress(OSError):  # the write then fails too, and says why
            subfolder.mkdir(parents=True, exist_ok=True)
        atomic.write(subfolder / _MADE_BY, [json.dumps({"origin": origin, "libraries": self._libraries}).encode()])

    def finish(self) -> None:
        """After the last run, leaves only this version's checkpoints of runs that failed or were not asked for."""
        self._delete(self._other_versions())
        if self.checkpoints and not self._holds_runs(self.checkpoints.folder):
            self._delete([self.checkpoints.folder])

    def _holds_runs(self, subfolder: Path) -> bool:
        return any(path.is_dir() for path in subfolder.glob("*"))

    def _delete(self, subfolders: list[Path]) -> None:
        for subfolder in subfolders:
            atomic.remove(subfolder / _MADE_BY)  # first, so that what a kill leaves of it is never used
            shutil.rmtree(subfolder, ignore_errors=True)
        if subfolders:
            with suppress(OSError):  # it is not empty
                self._root.rmdir()


def _add_earlier_inputs(origin: dict[str, Any], earlier: dict[str, Any]) -> None:
    """Keeps on record the files and objects of runs that this sweep does not name, whose checkpoints stay."""
    origin["objects"] = earlier["objects"] | origin["objects"]
    for parameter, checksums in earlier["files"].items():
        origin["files"][parameter] = checksums | origin["files"].get(parameter, {})
