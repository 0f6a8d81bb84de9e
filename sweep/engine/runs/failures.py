"""Groups the runs of a batch that failed alike."""

import re
import traceback
from pathlib import Path
from types import TracebackType

from sweep.engine.outcome import Failure
from sweep.engine.outputs.flatten import OutputError
from sweep.engine.work import Site, Work
from sweep.introspection.external_model import ExternalError, ExternalModel

_LONGEST_MESSAGE = 2000
_STDERR_IN_MESSAGE, _STDERR_IN_TRACEBACK = 400, 4000
_OURS = tuple(str(Path(__file__).parents[2] / layer) for layer in ("engine", "study", "cli"))
_MISSING_FILE = re.compile(r"no such file|not found|cannot open|can't open|does not exist", re.IGNORECASE)


def from_the_model(frames: TracebackType | None) -> TracebackType | None:
    while frames and frames.tb_next and frames.tb_frame.f_code.co_filename.startswith(_OURS):
        frames = frames.tb_next
    return frames


def record(failures: dict[str, Failure], run: int, error: BaseException, stderr: str, hint: str) -> None:
    """`stderr` is what the run's programs wrote there. `hint` is added if the run seems to lack a file."""
    message = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
    if isinstance(error, ExternalError):
        kind, message = error.kind, str(error)[:_LONGEST_MESSAGE]
        message += f"\n{hint}" * bool(hint and _MISSING_FILE.search(message))
        failures.setdefault(kind, Failure(kind, error.detail, [], []))
    elif isinstance(error, OutputError):
        failures.setdefault(kind := message, Failure(message, "", [], []))
    else:
        frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
        kind = f"{type(error).__name__} at {Path(frame.f_code.co_filename).name}:{line}"
        if stderr := (_captured(error) or stderr).strip():
            ending = stderr[-_STDERR_IN_MESSAGE:]
            message += f"\nstderr: {'…' * (ending != stderr)}{ending}"
            kind += ": " + masked(ending[-200:])
        if hint and _MISSING_FILE.search(message):
            message += f"\n{hint}"
        if kind not in failures:
            lines = traceback.format_exception(type(error), error, from_the_model(error.__traceback__))
            whole = f"stderr: {stderr[-_STDERR_IN_TRACEBACK:]}\n" * (len(stderr) > _STDERR_IN_MESSAGE)
            failures[kind] = Failure(kind, whole + "".join(lines)[-10 * _LONGEST_MESSAGE :], [], [])
    failures[kind].runs.append(run)
    failures[kind].messages.append(message)


def masked(text: str) -> str:
    """Without its numbers and paths, which vary between runs that failed alike."""
    return re.sub(r"\S*[/\\]\S*|[-+\d.]*\d", "#", text)


def _captured(error: BaseException | None) -> str:
    """What `subprocess.run(..., capture_output=True, check=True)` holds, and leaves out of its message."""
    for _ in range(10):
        if error is None:
            break
        text = getattr(error, "stderr", None) or (hasattr(error, "cmd") and getattr(error, "output", None))
        if text and isinstance(text, str | bytes):
            return text if isinstance(text, str) else text.decode(errors="replace")
        error = error.__cause__ or error.__context__
    return ""


def file_hint(work: Work, site: Site, has_folders: bool) -> str:
    """For a run that seems to lack a file."""
    way = work.function.how_to_add_files if isinstance(work.function, ExternalModel) else "@sweep.model(files=[...])"
    if has_folders:
        return f"A run starts in a folder of its own: name the files that it needs there in {way}"
    return (
        f"Workers get only the files that are parameters: name any others in {way}, or pass their folder"
        * site.is_remote
    )
