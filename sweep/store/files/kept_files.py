"""The files that runs leave: those that the model asks to keep, and all of a run that failed."""

import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from sweep.design.plan import Plan
from sweep.engine.outcome import FAILED_FOLDER, FOLDER, Note, Outcome
from sweep.store.files import atomic

KEPT, FAILED = "files", "failed"
_RUN_FOLDER = re.compile(r".*-[0-9a-f]{8}")


def store_folders(folder: Path, plan: Plan, outcome: Outcome) -> None:
    """Before the outcome's shard is written, so that a run that is stored has its files. Its notes say where."""
    for own in outcome.folders:
        words = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", ",".join(plan.describe(own.run)))[:100] or "run"
        place = f"{FAILED if own.failed else KEPT}/{words}-{secrets.token_hex(4)}"
        for name, content in own.files.items():
            path = folder / place / name
            with suppress(OSError):  # the write says why
                path.parent.mkdir(parents=True, exist_ok=True)
            atomic.write(path, [content])
        outcome.notes.append(Note(FAILED_FOLDER if own.failed else FOLDER, place, [own.run]))
    outcome.folders = []


def remove_folders(folder: Path) -> None:
    for place in (*folder.glob(f"{KEPT}/*"), *folder.glob(f"{FAILED}/*")):
        if _RUN_FOLDER.fullmatch(place.name):
            shutil.rmtree(place, ignore_errors=True)
