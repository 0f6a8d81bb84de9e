"""Starts a program for one run, in the run's own folder, and reads its results."""

import os
import shutil
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep import system
from sweep.engine.outputs.flatten import OutputError
from sweep.engine.runs.failures import masked
from sweep.engine.runs.side_effects import files_opened
from sweep.errors import InputError
from sweep.introspection.external_model import ExternalError, Session
from sweep.introspection.signature.annotations import signature_of
from sweep.languages.command import placeholders
from sweep.languages.command.results import read_results
from sweep.languages.r.parser import RunningParser

STDOUT = "stdout"
_PRINTED, _ERRORS = Path("sweep-stdout.txt"), Path("sweep-stderr.txt")
_IN_MESSAGE, _IN_DETAIL = 400, 4000


class CommandSession(Session):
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
        self._run, self._templates, self._outputs, self._name = run, templates, outputs, Path(run[0]).name
        self._defaults = defaults
        self._program = "" if placeholders.names_in_argument(run[0]) else _find(run[0], home, files)

    def __call__(self, /, **values: Any) -> Any:
        values = {**self._defaults, **values}
        flat = with_fields(values)
        arguments = placeholders.filled_arguments(self._run, flat)
        for name, template in self._templates.items():
            Path(name).unlink(missing_ok=True)  # the copy may be read-only
            Path(name).write_bytes(placeholders.filled_template(template, flat))
            Path(name).chmod(0o755 if template.startswith("#!") else 0o644)
        if callable(self._outputs):
            inputs = _stamps()
            self._start(arguments)
            return self._parsed(self._outputs, values, inputs)
        # One that came with the inputs would pass for this run's, or be appended to.
        stale = [name for name in self._outputs if name != STDOUT and os.path.isfile(name)]
        for name in stale:
            os.remove(name)
        self._start(arguments)
        found = {}
        for name in self._outputs:
            path, own = _PRINTED if name == STDOUT else Path(name), Path(name).stem * (len(self._outputs) > 1)
            if not path.is_file():
                raise self._failure(f"wrote no {name}" + "; the one among its inputs is stale" * (name in stale))
            try:
                found[own] = read_results(path.read_bytes(), name, own)
            except OutputError as error:
                raise self._failure(f"gave no results: {error}") from None
        return found.get("", found)

    def _start(self, arguments: list[str]) -> None:
        program = os.path.abspath(self._program) if self._program else None
        with _PRINTED.open("wb") as printed, _ERRORS.open("wb") as errors:
            status = subprocess.call(
                arguments, executable=program, stdin=subprocess.DEVNULL, stdout=printed, stderr=errors
            )
        if status:
            raise self._failure(f"failed ({system.ending(status)})")

    def _parsed(self, parse: Callable[..., Any], values: Mapping[str, Any], inputs: Mapping[str, Any]) -> Any:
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
        now = _stamps()
        read = [path for path in (parse.files_named() if isinstance(parse, RunningParser) else opened) if path in now]
        if read and STDOUT not in wanted and all(inputs.get(path) == now[path] for path in read):
            raise self._failure(f"did not write {Path(read[0]).name}; the one among its inputs is stale")
        return result

    def close(self) -> None:
        if isinstance(self._outputs, RunningParser):
            self._outputs.close()

    def _failure(self, what: str) -> ExternalError:
        """With the end of its stderr; or of its stdout, where many programs put their errors."""
        stream, said = "stderr", _end_of(_ERRORS)
        if not said:
            stream, said = STDOUT, _end_of(_PRINTED)
        ending = said[-_IN_MESSAGE:]
        message = f"{self._name} {what}" + f"\n{stream}: {'…' * (ending != said)}{ending}" * bool(said)
        kind = masked(what + ending[-200:])
        return ExternalError(message, kind, f"{stream}: {said}\n" * (ending != said))


def _find(program: str, home: Path, files: Sequence[str]) -> str:
    """Its path; from the run's folder, if it is among the files."""
    own = Path(program)
    if any(own == Path(name) or (own.is_relative_to(name) and (home / own).is_file()) for name in files):
        return program
    if found := shutil.which(str(home / program) if len(own.parts) > 1 else program):
        return found
    raise InputError(
        f"there is no program {program} to run: install it, give its full path, or make the file executable"
    )


def with_fields(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in values.items():
        flat[prefix + name] = value
        if isinstance(value, Mapping):
            flat |= with_fields(value, f"{prefix}{name}.")
    return flat


def _stamps() -> dict[str, tuple[int, int]]:
    paths = (os.path.join(place, name) for place, _, names in os.walk(os.getcwd()) for name in names)
    return {path: ((own := os.lstat(path)).st_mtime_ns, own.st_size) for path in paths}


def _end_of(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _IN_DETAIL, 0))
        return file.read().decode(errors="replace").strip()
