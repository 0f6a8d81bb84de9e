"""Groups the runs of a batch that failed alike."""

import re
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType

from sweep.engine.outcome import Failure
from sweep.engine.outputs.flatten import OutputError
from sweep.engine.work import Site, Work
from sweep.introspection.external_model import ExternalError, ExternalModel

_LONGEST_MESSAGE = 2000
_LONGEST_TRACEBACK = 20_000
_STDERR_IN_KIND = 200
_STDERR_IN_MESSAGE = 400
STDERR_IN_DETAIL = 4000
_ENGINE_FOLDERS = tuple(str(Path(__file__).parents[2] / layer) for layer in ("engine", "study", "cli"))
_MISSING_FILE = re.compile(r"no such file|not found|cannot open|can't open|does not exist", re.IGNORECASE)


@dataclass(frozen=True)
class StreamEnding:
    """The end of what a failed run's program printed, cut to length for each place where it is used."""

    text: str
    stream: str = "stderr"

    @property
    def for_kind(self) -> str:
        """The part that decides, once it is `masked`, whether two runs failed alike."""
        return self.text[-_STDERR_IN_KIND:]

    @property
    def for_message(self) -> str:
        """A line to add to the run's message, or "" if nothing was printed."""
        if not self.text:
            return ""
        ellipsis = "…" if len(self.text) > _STDERR_IN_MESSAGE else ""
        return f"\n{self.stream}: {ellipsis}{self.text[-_STDERR_IN_MESSAGE:]}"

    @property
    def for_detail(self) -> str:
        """A longer part to go with the traceback, or "" if the message holds it all."""
        if len(self.text) <= _STDERR_IN_MESSAGE:
            return ""
        return f"{self.stream}: {self.text[-STDERR_IN_DETAIL:]}\n"


def from_the_model(frames: TracebackType | None) -> TracebackType | None:
    """Returns the traceback from the model's first frame on, without the engine's frames that led there."""
    while frames and frames.tb_next and frames.tb_frame.f_code.co_filename.startswith(_ENGINE_FOLDERS):
        frames = frames.tb_next
    return frames


def record(failures: dict[str, Failure], run: int, error: BaseException, stderr: str, hint: str) -> None:
    """Adds a failed run to the failure of its kind, which is made if it is the first.

    `stderr` is what the run's programs wrote there. `hint` is added if the run seems to lack a file.
    """
    if isinstance(error, ExternalError):
        kind = error.kind
        message = _with_hint(str(error)[:_LONGEST_MESSAGE], hint)
        failures.setdefault(kind, Failure(kind, error.detail, [], []))
    elif isinstance(error, OutputError):
        kind = message = _message_of(error)
        failures.setdefault(kind, Failure(kind, "", [], []))
    else:
        ending = StreamEnding((_captured(error) or stderr).strip())
        kind = _kind_of(error, ending)
        message = _with_hint(_message_of(error) + ending.for_message, hint)
        if kind not in failures:  # formatting a traceback is slow
            failures[kind] = Failure(kind, ending.for_detail + _traceback_of(error), [], [])
    failures[kind].runs.append(run)
    failures[kind].messages.append(message)


def _message_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]


def _with_hint(message: str, hint: str) -> str:
    if hint and _MISSING_FILE.search(message):
        return f"{message}\n{hint}"
    return message


def _kind_of(error: BaseException, ending: StreamEnding) -> str:
    frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
    kind = f"{type(error).__name__} at {Path(frame.f_code.co_filename).name}:{line}"
    if ending.text:
        kind += f": {masked(ending.for_kind)}"
    return kind


def _traceback_of(error: BaseException) -> str:
    lines = traceback.format_exception(type(error), error, from_the_model(error.__traceback__))
    return "".join(lines)[-_LONGEST_TRACEBACK:]


def masked(text: str) -> str:
    """Returns the text without its numbers and paths, which vary between runs that failed alike."""
    return re.sub(r"\S*[/\\]\S*|[-+\d.]*\d", "#", text)


def _captured(error: BaseException | None) -> str:
    """Returns what `subprocess.run(..., capture_output=True, check=True)` holds, and leaves out of its message."""
    for _ in range(10):
        if error is None:
            break
        text = getattr(error, "stderr", None)
        if not text and hasattr(error, "cmd"):
            text = getattr(error, "output", None)
        if text and isinstance(text, str | bytes):
            return text if isinstance(text, str) else text.decode(errors="replace")
        error = error.__cause__ or error.__context__
    return ""


def file_hint(work: Work, site: Site, has_folders: bool) -> str:
    """Returns the advice for a run that seems to lack a file, or "" if it sees the same files as the user."""
    way = work.function.how_to_add_files if isinstance(work.function, ExternalModel) else "@sweep.model(files=[...])"
    if has_folders:
        return f"A run starts in a folder of its own: name the files that it needs there in {way}"
    if site.is_remote:
        return f"Workers get only the files that are parameters: name any others in {way}, or pass their folder"
    return ""
