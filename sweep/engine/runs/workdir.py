"""A folder of its own for each run, on the disk of the machine that runs it."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from sweep.engine.outcome import RunFolder
from sweep.engine.work import Site, Work

_MOST_BYTES_OF_A_FAILED_RUN = 10**8


def place_of(scratch: Path, run: int) -> Path:
    return scratch / f"run-{run}"


def prepare(folder: Path, inputs: Mapping[str, Path]) -> None:
    """`inputs` are copied, not linked, since a run may change them."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, source in inputs.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source, folder / name)


def gather(folder: Path, run: int, keep: Sequence[str], failed: bool) -> RunFolder:
    """The files to keep; of a run that failed, all, smallest first while there is room. The folder is then removed."""
    matches = {path for pattern in (["*"] if failed else keep) for path in folder.rglob(pattern)}
    paths = {own for path in matches for own in (path.rglob("*") if path.is_dir() else [path]) if own.is_file()}
    files, room = {}, _MOST_BYTES_OF_A_FAILED_RUN
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        if failed and (room := room - size) < 0:
            break
        with suppress(*[OSError] * failed):
            files[path.relative_to(folder).as_posix()] = path.read_bytes()
    shutil.rmtree(folder, ignore_errors=True)
    return RunFolder(run, failed, files)


def name_in_folder(label: str) -> str:
    """A declared file's path in a run's folder. One from outside the model's folder keeps its last name."""
    path = Path(label)
    return path.name if path.is_absolute() or ".." in path.parts else path.as_posix()


def inputs_by_name(work: Work, site: Site) -> dict[str, Path]:
    """The declared files, by their paths in a run's folder."""
    inputs = {}
    for file in work.files:
        name = Path(name_in_folder(file.label))
        for path in file.contents:
            source = site.locate(file.path) / path.relative_to(file.path)
            inputs[(name / path.relative_to(file.path)).as_posix()] = source
    return inputs
