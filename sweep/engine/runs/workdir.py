"""A folder of its own for each run, on the disk of the machine that runs it."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from sweep.engine.outcome import RunFolder
from sweep.engine.work import Site, Work

_MOST_BYTES_OF_A_FAILED_RUN = 10**8


def place_of(scratch: Path, run: int) -> Path:
    """Returns the path of a run's folder."""
    return scratch / f"run-{run}"


def prepare(folder: Path, inputs: Mapping[str, Path]) -> None:
    """Makes a fresh folder with the `inputs`. They are copied, not linked, since a run may change them."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, source in inputs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source, folder / name)


def gather(folder: Path, run: int, keep: Sequence[str], failed: bool) -> RunFolder:
    """Reads the files to keep, and removes the folder. Of a run that failed, all are kept while there is room."""
    if failed:
        contents = _read_while_room(_files_matching(folder, ["*"]))
    else:
        contents = {path: path.read_bytes() for path in _files_matching(folder, keep)}
    shutil.rmtree(folder, ignore_errors=True)
    files = {path.relative_to(folder).as_posix(): content for path, content in contents.items()}
    return RunFolder(run, failed, files)


def _files_matching(folder: Path, patterns: Sequence[str]) -> list[Path]:
    """Returns the files that match, and those in folders that match, smallest first."""
    matches = {path for pattern in patterns for path in folder.rglob(pattern)}
    contained = {path for match in matches if match.is_dir() for path in match.rglob("*")}
    files = [path for path in matches | contained if path.is_file()]
    return sorted(files, key=lambda path: (path.stat().st_size, path))


def _read_while_room(paths: Sequence[Path]) -> dict[Path, bytes]:
    contents = {}
    room = _MOST_BYTES_OF_A_FAILED_RUN
    for path in paths:
        with suppress(OSError):
            room -= path.stat().st_size
            if room < 0:
                break
            contents[path] = path.read_bytes()
    return contents


def name_in_folder(label: str) -> str:
    """Returns a declared file's path in a run's folder. One from outside the model's folder keeps its last name."""
    path = Path(label)
    return path.name if path.is_absolute() or ".." in path.parts else path.as_posix()


def inputs_by_name(work: Work, site: Site) -> dict[str, Path]:
    """Returns where each declared file is on this machine, by its path in a run's folder."""
    inputs = {}
    for file in work.files:
        name = Path(name_in_folder(file.label))
        for path in file.contents:
            source = site.locate(file.path) / path.relative_to(file.path)
            inputs[(name / path.relative_to(file.path)).as_posix()] = source
    return inputs
