"""A sweep's folder: who may write in it, and whether new runs may join those it holds."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep import drafts
from sweep.errors import InputError
from sweep.store.files import atomic, container, kept_files, lock
from sweep.store.files.manifest import NAME, Manifest, read_manifest
from sweep.store.files.shards import last_number, list_shards, read_shard

ANSWER = "answer.nc"
SAVED_FROM_R = "r-session"  # holds the function of an R session, which is saved before the sweep begins
_HARMLESS = {*lock.FILES, SAVED_FROM_R, ".DS_Store", "lost+found"}


class Folder:
    """The paths in a results folder, and the steps that claim it for a sweep."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.shards = path / "shards"
        self.results = path / "results.nc"
        self.results_state = self.shards / "results.json"
        self.replaced = path / "replaced"

    def plan_file(self, plan_id: str) -> Path:
        return self.shards / f"{plan_id}.plan"

    def last_shard(self, manifest: Manifest) -> int:
        """Returns the highest number that a shard has had. The manifest may refer to shards that are gone."""
        return max(last_number(self.shards), manifest.checks.since, manifest.checks.format_1_until, *manifest.marks)

    def spare_results(self) -> list[Path]:
        """Returns the files that were written in place of a results.nc that could not be replaced."""
        return [path for path in self.path.glob("results-newer-*.nc") if path.stem.rpartition("-")[2].isdigit()]

    def manifest(self) -> Manifest:
        """Reads the manifest, and refuses a folder without one."""
        if (manifest := read_manifest(self.path)) is None:
            problem = f"has no {NAME}" if self.path.is_dir() else "is not a folder"
            raise InputError(f"{self.path} {problem}: give the folder that `sweep run` wrote")
        return manifest

    def earlier(self) -> Manifest | None:
        """Returns the manifest of the sweep that is here already, if any. Refuses a place that holds something else."""
        manifest = read_manifest(self.path)
        if manifest is not None or not self.path.exists():
            return manifest
        if not self.path.is_dir():
            raise InputError(f"{self.path} is a file: give a folder for the results")
        for entry in self.path.iterdir():
            if entry.name not in _HARMLESS and not entry.name.endswith(drafts.SUFFIX):
                raise InputError(
                    f"{self.path} is not a sweep's folder (it holds {entry.name} but no {NAME}), "
                    "so it is left alone: give a new or empty folder"
                )
        return None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other sweeps out of the folder, and deletes the drafts that a crash left there."""
        self.earlier()  # so that no lock file is left in a folder that is refused
        with lock.holding(self.path):
            for place in (self.path, self.shards, self.replaced):
                for draft in place.glob(f".*{drafts.SUFFIX}"):
                    draft.unlink()
            yield

    def has_results(self, manifest: Manifest) -> bool:
        """Tells whether overwriting the folder could lose finished runs. A damaged shard may hold some."""
        paths = list_shards(self.shards)
        if not paths:
            return self.results.exists()
        for path in paths:
            try:
                shard = read_shard(path)
            except container.Damaged:
                return True
            if shard.blocks and shard.sweep_id == manifest.sweep_id:
                return True
        return False

    def begin(self, manifest: Manifest, plan: list[Any], earlier: Manifest | None) -> None:
        """Records what is about to run, in an order that leaves a usable folder after a crash at any step.

        `plan` is the encoded plan. `earlier` is what the folder held, whether it is continued or overwritten.
        """
        overwrites = earlier is not None and manifest.sweep_id != earlier.sweep_id
        if earlier is None:
            manifest.write(self.path)  # first, so that whatever else a crash leaves is known to be ours
        if overwrites:
            for path in (self.results, *self.spare_results()):  # first, since another program may hold on to them
                atomic.remove(path)
        atomic.remove(self.path / ANSWER)  # it would pass for the answer to what is asked now
        self.store_plan(manifest.plan_id, plan)
        if earlier is not None and manifest != earlier:
            manifest.write(self.path)
        if overwrites:
            self._remove_overwritten_sweep(keep=self.plan_file(manifest.plan_id))

    def store_plan(self, plan_id: str, plan: list[Any]) -> None:
        """Writes the plan, unless a sound copy is there."""
        self.shards.mkdir(exist_ok=True)
        path = self.plan_file(plan_id)
        try:
            container.read(path)
        except (FileNotFoundError, container.Damaged):
            atomic.write(path, plan)

    def _remove_overwritten_sweep(self, keep: Path) -> None:
        for path in (self.path / "report.html", *self.shards.iterdir(), *self.replaced.glob("before-redo-*.nc")):
            if path != keep:
                atomic.remove(path)
        kept_files.remove_folders(self.path)

    def free_bytes(self) -> int:
        """Returns the free space of the folder's disk. The folder need not exist yet."""
        place = next(place for place in (self.path, *self.path.absolute().parents) if place.exists())
        return shutil.disk_usage(place).free
