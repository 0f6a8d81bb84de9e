"""Starts a program for one run, in the run's own folder, and reads its results."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep import system
from sweep.engine.outputs.flatten import OutputError
from sweep.engine.resources import THREAD_VARIABLES
from sweep.engine.runs.failures import STDERR_IN_DETAIL, StreamEnding, masked
from sweep.engine.runs.side_effects import files_opened
from sweep.errors import InputError
from sweep.introspection.external_model import ExternalError, KilledFromOutside, Session
from sweep.introspection.signature.annotations import signature_of
from sweep.languages.command import placeholders
from sweep.languages.command.results import read_results
from sweep.languages.r.parser import RunningParser

STDOUT = "stdout"
_PRINTED = Path("sweep-stdout.txt")
_ERRORS = Path("sweep-stderr.txt")
_MPI_LAUNCHER = re.compile(r"\b(mpirun|mpiexec)\b")
_SIGNAL_IN_A_SHELL = 128  # a shell or mpirun exits with this plus the number of the signal that ended its program


class CommandSession(Session):
    """Carries out a program's runs, one after another, each in the current folder."""

    def __init__(
        self,
        run: tuple[str, ...],
        defaults: Mapping[str, Any],
        templates: Mapping[str, str],
        outputs: Sequence[str] | Callable[..., Any],
        home: Path,
        files: Sequence[str],
    ) -> None:
        """`files` are in each run's folder already."""
        self._run = run
        self._templates = templates
        self._outputs = outputs
        self._name = Path(run[0]).name
        self._defaults = defaults
        self._has_rank_per_core = _starts_rank_per_core(run)
        self._program = "" if placeholders.names_in_argument(run[0]) else _find(run[0], home, files)

    def __call__(self, /, **values: Any) -> Any:
        values = {**self._defaults, **values}
        flat_values = with_fields(values)
        arguments = placeholders.filled_arguments(self._run, flat_values)
        self._write_templates(flat_values)
        if callable(self._outputs):
            inputs = _file_stamps()
            self._start(arguments)
            return self._parsed(self._outputs, values, inputs)
        # An output file that came with the inputs would pass for this run's, or be appended to.
        stale = [name for name in self._outputs if name != STDOUT and os.path.isfile(name)]
        for name in stale:
            os.remove(name)
        self._start(arguments)
        return self._read_outputs(self._outputs, stale)

    def _write_templates(self, values: Mapping[str, Any]) -> None:
        for name, template in self._templates.items():
            path = Path(name)
            path.unlink(missing_ok=True)  # the copy may be read-only
            path.write_bytes(placeholders.filled_template(template, values))
            path.chmod(0o755 if template.startswith("#!") else 0o644)

    def _read_outputs(self, names: Sequence[str], stale: list[str]) -> Any:
        """Returns the outputs in the named files: grouped by each file's stem if there are several."""
        by_file = {}
        for name in names:
            path = _PRINTED if name == STDOUT else Path(name)
            if not path.is_file():
                note = "; the one among its inputs is stale" if name in stale else ""
                raise self._failure(f"wrote no {name}{note}")
            prefix = Path(name).stem if len(names) > 1 else ""
            try:
                by_file[prefix] = read_results(path.read_bytes(), name, prefix)
            except OutputError as error:
                raise self._failure(f"gave no results: {error}") from None
        return by_file.get("", by_file)

    def _start(self, arguments: list[str]) -> None:
        program = os.path.abspath(self._program) if self._program else None
        variables = os.environ | dict.fromkeys(THREAD_VARIABLES, "1") if self._has_rank_per_core else None
        with _PRINTED.open("wb") as printed, _ERRORS.open("wb") as errors:
            status = subprocess.call(
                arguments, executable=program, env=variables, stdin=subprocess.DEVNULL, stdout=printed, stderr=errors
            )
        if status:
            raise self._failure(f"failed ({system.ending(status)})", _is_killed_from_outside(status))

    def _parsed(self, parse: Callable[..., Any], values: Mapping[str, Any], inputs: Mapping[str, Any]) -> Any:
        """Calls the user's function to read the outputs. `inputs` are the files' stamps from before the run."""
        offered = {**values, "folder": Path.cwd()}
        wanted = parse.parameters if isinstance(parse, RunningParser) else signature_of(parse).parameters
        if STDOUT in wanted:
            offered[STDOUT] = _PRINTED.read_text(errors="replace")
        first = next(iter(wanted), "folder")
        offered.setdefault(first, Path.cwd())
        with files_opened() as opened:
            try:
                result = parse(**{name: offered[name] for name in wanted if name in offered})
            except FileNotFoundError as error:
                raise self._failure(f"wrote no {Path(error.filename or 'output').name}") from None
        stamps = _file_stamps()
        candidates = parse.files_named() if isinstance(parse, RunningParser) else opened
        read = [path for path in candidates if path in stamps]
        if read and STDOUT not in wanted and all(inputs.get(path) == stamps[path] for path in read):
            raise self._failure(f"did not write {Path(read[0]).name}; the one among its inputs is stale")
        return result

    def close(self) -> None:
        if isinstance(self._outputs, RunningParser):
            self._outputs.close()

    def _failure(self, problem: str, was_killed: bool = False) -> ExternalError:
        """Returns an error that quotes the end of stderr; or of stdout, where many programs put their errors."""
        ending = StreamEnding(_end_of(_ERRORS))
        if not ending.text:
            ending = StreamEnding(_end_of(_PRINTED), STDOUT)
        message = f"{self._name} {problem}{ending.for_message}"
        error_class = KilledFromOutside if was_killed else ExternalError
        return error_class(message, masked(problem + ending.for_kind), ending.for_detail)


def _starts_rank_per_core(run: tuple[str, ...]) -> bool:
    """Tells whether a command is like `mpirun -n {cores}`, which leaves each rank a core for only one thread."""
    uses_cores = any("cores" in placeholders.names_in_argument(argument) for argument in run)
    return uses_cores and any(map(_MPI_LAUNCHER.search, run))


def _is_killed_from_outside(status: int) -> bool:
    if status > _SIGNAL_IN_A_SHELL:
        status = _SIGNAL_IN_A_SHELL - status
    return system.ending(status) in system.ENDINGS_FROM_OUTSIDE


def _find(program: str, home: Path, files: Sequence[str]) -> str:
    """Returns the program's path. That is relative to the run's folder if the program is among the copied files."""
    path = Path(program)
    if any(path == Path(name) or (path.is_relative_to(name) and (home / path).is_file()) for name in files):
        return program
    if installed := shutil.which(str(home / program) if len(path.parts) > 1 else program):
        return installed
    raise InputError(
        f"there is no program {program} to run: install it, give its full path, or make the file executable"
    )


def with_fields(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Returns the values, and also each field of a nested one under a dotted name such as `growth.rate`."""
    flat = {}
    for name, value in values.items():
        flat[prefix + name] = value
        if isinstance(value, Mapping):
            flat |= with_fields(value, f"{prefix}{name}.")
    return flat


def _file_stamps() -> dict[str, tuple[int, int]]:
    """Returns the time of last change and the size of every file under the current folder."""
    stamps = {}
    for folder, _, names in os.walk(os.getcwd()):
        for name in names:
            path = os.path.join(folder, name)
            status = os.lstat(path)
            stamps[path] = (status.st_mtime_ns, status.st_size)
    return stamps


def _end_of(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - STDERR_IN_DETAIL, 0))
        return file.read().decode(errors="replace").strip()
