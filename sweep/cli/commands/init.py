"""`sweep init`."""

import json
import os
import shlex
import shutil
import sys
from difflib import get_close_matches
from pathlib import Path

from sweep.errors import InputError, suggest
from sweep.formats.configuration.experiment import FILE_NAME, bundled

_TEMPLATES = Path(__file__).parents[1] / "templates"


def _python() -> bytes:
    """As TOML text. On Windows `python3` may be only a link to a shop."""
    return json.dumps(
        "python3" if shutil.which("python3") and os.name == "posix" else sys.executable, ensure_ascii=False
    ).encode()


def start_project(name: str, folder: Path | None, template: str | None = None) -> None:
    experiments = {} if template else bundled()
    kinds = sorted(path.name for path in _TEMPLATES.iterdir() if (path / FILE_NAME).exists())
    if (kind := (template or "python").lower()) not in kinds:
        raise InputError(f"--template: there is no {template!r}: {suggest(kind, kinds)}")
    source, folder = experiments[name].parent if name in experiments else _TEMPLATES / kind, folder or Path(name)
    files = sorted(path.relative_to(source) for path in source.rglob("*") if path.is_file())
    files = [path for path in files if "__pycache__" not in path.parts]
    if taken := [path for path in files if (folder / path).exists()]:
        raise InputError(f"{folder / taken[0]} exists already, and is left alone: sweep init {name} NEW_FOLDER")
    try:
        for path in files:  # the bytes alone, since an installed file may be read-only
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes((source / path).read_bytes().replace(b'"{python}"', _python()))
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Give another folder") from None
    print(f"Copied {name if name in experiments else 'a template'} to {folder}: {', '.join(map(str, files))}")
    if name not in experiments and (nearest := get_close_matches(name, experiments, n=1, cutoff=0.8)):
        print(f"For the bundled experiment instead: sweep init {nearest[0]}")
    print(f"Edit it, then: sweep run {shlex.quote(str(folder / FILE_NAME))}")
