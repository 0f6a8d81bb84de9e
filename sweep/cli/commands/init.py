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


def start_project(name: str, folder: Path | None, template: str | None = None) -> None:
    """Copies the bundled experiment of this name, or else a template, to a folder, and says what to do next."""
    experiments = {} if template else bundled()
    is_bundled = name in experiments
    source = experiments[name].parent if is_bundled else _template_folder(template)
    folder = folder or Path(name)
    files = sorted(path.relative_to(source) for path in source.rglob("*") if path.is_file())
    files = [path for path in files if "__pycache__" not in path.parts]
    for path in files:
        if (folder / path).exists():
            raise InputError(f"{folder / path} exists already, and is left alone: sweep init {name} NEW_FOLDER")
    _copy(files, source, folder)
    print(f"Copied {name if is_bundled else 'a template'} to {folder}: {', '.join(map(str, files))}")
    nearest = get_close_matches(name, experiments, n=1, cutoff=0.8)
    if nearest and not is_bundled:
        print(f"For the bundled experiment instead: sweep init {nearest[0]}")
    print(f"Edit it, then: sweep run {shlex.quote(str(folder / FILE_NAME))}")


def _template_folder(template: str | None) -> Path:
    kinds = sorted(path.name for path in _TEMPLATES.iterdir() if (path / FILE_NAME).exists())
    kind = (template or "python").lower()
    if kind not in kinds:
        raise InputError(f"--template: there is no {template!r}: {suggest(kind, kinds)}")
    return _TEMPLATES / kind


def _copy(files: list[Path], source: Path, folder: Path) -> None:
    """Copies the bytes alone, since an installed file may be read-only, and fills in the command for Python."""
    try:
        for path in files:
            content = (source / path).read_bytes().replace(b'"{python}"', _python_as_toml())
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Give another folder") from None


def _python_as_toml() -> bytes:
    """Returns the command that starts Python. On Windows `python3` may be only a link to the Microsoft Store."""
    python = "python3" if shutil.which("python3") and os.name == "posix" else sys.executable
    return json.dumps(python, ensure_ascii=False).encode()
