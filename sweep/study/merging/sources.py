"""The folders that are to be merged. They are only read, and so need no lock."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from sweep.design.parts import Part
from sweep.design.plan import Plan
from sweep.errors import InputError
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.manifest import PART, Manifest
from sweep.store.files.plans import read_plan


@dataclass
class Source:
    """A folder, with what was last asked of it."""

    folder: Folder
    manifest: Manifest
    plan: Plan

    def __str__(self) -> str:
        return str(self.folder.path)

    @property
    def part(self) -> Part | None:
        text = self.manifest.attrs.get(PART)
        return Part.read(text) if text else None


def read_sources(paths: Iterable[Path]) -> list[Source]:
    """Reads each folder once, and refuses those that cannot be merged with any other.

    A folder whose job ended before it had recorded a plan is passed over, and so counts as a missing part.
    """
    plans: dict[str, Plan] = {}  # all parts share one, which may be large
    sources = []
    for path in {path.resolve(): path for path in paths}.values():
        if not path.is_dir():
            raise InputError(f"{path} is not a folder: give the folders that `sweep run` wrote")
        folder = Folder(path)
        manifest = folder.earlier()
        if manifest is None or _has_not_begun(folder):
            continue
        _check_kind(folder, manifest)
        if manifest.plan_id not in plans:
            plans[manifest.plan_id] = _plan_of(folder, manifest)
        sources.append(Source(folder, manifest, plans[manifest.plan_id]))
    return sources


def _has_not_begun(folder: Folder) -> bool:
    return not folder.results.exists() and not any(folder.shards.glob("[!.]*"))


def _check_kind(folder: Folder, manifest: Manifest) -> None:
    if "question" in manifest.attrs:
        raise InputError(
            f"{folder.path} holds a question, whose rounds depend on each other, so it cannot be merged: leave it out"
        )
    if manifest.format_version == 1 or manifest.checks.format_1_until:
        raise InputError(
            f"{folder.path} holds runs of release 0.1, which recorded too little to show that they belong with "
            "another folder's: run the other designs in that folder instead"
        )
    if manifest.is_redoing:
        raise InputError(f"{folder.path} is in the middle of a redo: finish it with the same command, and merge then")


def _plan_of(folder: Folder, manifest: Manifest) -> Plan:
    path = folder.plan_file(manifest.plan_id)
    try:
        return read_plan(path)
    except (OSError, container.Damaged):
        raise InputError(
            f"{path} is missing or damaged: copy the whole folder with its shards, or run its sweep again"
        ) from None
