"""The files that runs leave: those that the model asks to keep, and all of a run that failed."""

import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from sweep import drafts
from sweep.design.plan import Plan
from sweep.engine.outcome import FAILED_FOLDER, FOLDER, Note, Outcome
from sweep.store.files import atomic

KEPT, FAILED = "files", "failed"
_RUN_FOLDER = re.compile(r".*-[0-9a-f]{8}")
_PLACE = re.compile(rf"(?:{KEPT}|{FAILED})/[A-Za-z0-9_.,=+-]+-[0-9a-f]{{8}}")


def store_folders(folder: Path, plan: Plan, outcome: Outcome) -> None:
    """Moves the runs' files from the outcome to the disk, and leaves notes in the outcome that say where they are.

    Call it before the outcome's shard is written, so that a run that is stored has its files.
    """
    for run_folder in outcome.folders:
        parent = FAILED if run_folder.failed else KEPT
        place = f"{parent}/{_folder_name(plan, run_folder.run)}"
        for name, content in run_folder.files.items():
            path = folder / place / name
            with suppress(OSError):  # the write then fails too, and says why
                path.parent.mkdir(parents=True, exist_ok=True)
            atomic.write(path, [content])
        kind = FAILED_FOLDER if run_folder.failed else FOLDER
        outcome.notes.append(Note(kind, place, [run_folder.run]))
    outcome.folders = []


def _folder_name(plan: Plan, run: int) -> str:
    """Returns a new name that shows the run's values, such as `r=0.1,replicate=2-5f3a09c1`."""
    values = ",".join(plan.describe(run))
    words = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", values)[:100] or "run"
    return f"{words}-{secrets.token_hex(4)}"


def copy_folder(source: Path, target: Path, place: str) -> bool:
    """Copies a run's files to the same place in another results folder. Returns False if the source lacks them."""
    if not _PLACE.fullmatch(place) or not (source / place).is_dir():
        return False
    for path in (source / place).rglob("*"):
        copy = target / path.relative_to(source)
        if not path.is_file() or copy.exists():  # it appears whole or not at all, and no other run has this place
            continue
        with suppress(OSError):  # the write then fails too, and says why
            copy.parent.mkdir(parents=True, exist_ok=True)
        with atomic.replacing(copy) as draft:
            shutil.copyfile(path, draft)
    for leftover in (target / place).rglob(f".*{drafts.SUFFIX}"):  # of a merge that was killed
        atomic.remove(leftover)
    return True


def remove_folders(folder: Path) -> None:
    """Deletes the runs' folders, and leaves whatever the user has put beside them."""
    for place in (*folder.glob(f"{KEPT}/*"), *folder.glob(f"{FAILED}/*")):
        if _RUN_FOLDER.fullmatch(place.name):
            shutil.rmtree(place, ignore_errors=True)
