"""Watches what runs do besides returning outputs, so that a wrong result can be traced to its cause."""

import os
import pickle
import platform
import secrets
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from sweep.engine.outcome import SideEffects
from sweep.introspection.fingerprint.dependencies import Dependencies
from sweep.introspection.fingerprint.digests import changed_parts, digest
from sweep.introspection.fingerprint.sources import is_users, is_users_module

_MOST_FILES = 200
_SYSTEM = (
    *("/dev/", "/proc/", "/sys/", "/etc/", "/usr/lib/", "/usr/share/", sysconfig.get_path("stdlib")),
    os.path.expanduser("~/."),
    str(Path(__file__).parents[2]) + os.sep,
)
_LIBRARY_FILES = ("site-packages", "dist-packages", "__pycache__", ".dist-info", ".egg-info")
_CLOCKS = {"time", "time_ns", "perf_counter", "monotonic", "process_time", "now", "today", "getpid"}
_listeners: list[Callable[[str, tuple[Any, ...]], None]] = []
_is_hooked = False


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("open", "subprocess.Popen", "os.system", "os.fork"):
        for listen in _listeners:
            listen(event, arguments)


@contextmanager
def _listening(listen: Callable[[str, tuple[Any, ...]], None]) -> Iterator[None]:
    global _is_hooked
    if not _is_hooked:  # Python cannot remove one
        sys.addaudithook(_audit)
        _is_hooked = True
    _listeners.append(listen)
    try:
        yield
    finally:
        _listeners.remove(listen)


@contextmanager
def files_opened() -> Iterator[list[str]]:
    """Gives a list that gains the absolute path of each file that Python opens meanwhile."""
    opened = []

    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            opened.append(os.path.abspath(os.fsdecode(arguments[0])))

    with _listening(listen):
        yield opened


class SideEffectWatcher:
    """Records in `side_effects` which files, programs and lasting values a model touches."""

    def __init__(
        self,
        walk: Callable[[], Dependencies],
        dependencies: Dependencies,
        run_folders: Sequence[Path],
        known_modules: set[str],
    ) -> None:
        """`dependencies` is the last result of `walk`. Files in `run_folders` belong to one run, and are ignored."""
        features = np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", [])
        processor = " ".join([platform.system(), platform.machine(), *features])
        self.side_effects = SideEffects(process=secrets.token_hex(4), processor=processor)
        self.written_first: set[str] = set()  # before any reading, so their old content played no part
        self.on_program: Callable[[], None] = lambda: None
        self._walk = walk
        self._dependencies = dependencies
        self._ignored = (*map(str, run_folders), *_SYSTEM)
        self._states = _states(dependencies)
        self._modules = {*sys.modules, *known_modules}

    def listening(self) -> AbstractContextManager[None]:
        return _listening(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            with suppress(TypeError, OSError):  # a descriptor; a current folder that is gone
                self._note_opened(os.path.abspath(os.fsdecode(arguments[0])), flags=arguments[2])
        elif event == "os.fork":
            self.side_effects.forked = True
        else:
            self.side_effects.started_programs = True
            self.on_program()

    def _note_opened(self, path: str, flags: int) -> None:
        if path.startswith(self._ignored) or path.endswith((".py", ".pyc")):
            return
        is_written = flags & (os.O_WRONLY | os.O_RDWR)
        files = self.side_effects.written if is_written else self.side_effects.read
        if len(files) >= _MOST_FILES or any(part in path for part in _LIBRARY_FILES):
            return
        files.add(path)
        if is_written and flags & os.O_TRUNC:
            self.side_effects.replaced.add(path)
        if is_written and flags & (os.O_TRUNC | os.O_APPEND) and path not in self.side_effects.read:
            self.written_first.add(path)

    def look_for_changes(self) -> None:
        """Notes what the runs so far have left changed in this process. This is too slow for every batch."""
        self._note_changed_values()
        self._note_used_generators()
        self._note_new_modules()

    def _note_changed_values(self) -> None:
        before = self._dependencies.parts
        walked = self._walk().parts
        after = {part: walked.get(part, old_digest) for part, old_digest in before.items()}
        for part in changed_parts(before, after):
            self.side_effects.changed.add(part.removeprefix("value of ").replace("the model", "its own object"))

    def _note_used_generators(self) -> None:
        states = _states(self._dependencies)
        self.side_effects.generators |= {name for name, state in self._states.items() if states[name] != state}

    def _note_new_modules(self) -> None:
        new_modules = sys.modules.keys() - self._modules
        if "multiprocessing.resource_tracker" in new_modules:  # processes were started by "spawn"
            self.side_effects.forked = True
        for name in new_modules:
            path = getattr(sys.modules[name], "__file__", None) or ""
            if path.endswith(".py") and is_users(name, path):
                self.side_effects.read.add(os.path.abspath(path))

    @contextmanager
    def tracing(self) -> Iterator[None]:
        """Notes where runs read a clock, the environment or a fresh seed. This makes them several times slower."""
        previous = sys.getprofile()
        sys.setprofile(self._trace)
        try:
            yield
        finally:
            sys.setprofile(previous)

    def _trace(self, frame: FrameType, event: str, called: Any) -> None:
        name = frame.f_code.co_name
        module = frame.f_globals.get("__name__")
        if event == "c_call":
            if called.__name__ == "urandom":
                self.side_effects.unseeded.update(_callers(frame))
            elif called.__name__ in _CLOCKS and is_users_module(module):
                self.side_effects.clocks.update(_callers(frame))
        elif event == "call":
            if (module, name) == ("random", "seed") and frame.f_locals.get("a") is None:
                self.side_effects.unseeded.update(_callers(frame))
            elif (module, name) == ("os", "__getitem__") and _callers(frame, 3):
                self.side_effects.variables.add(str(frame.f_locals.get("key")))


def _callers(frame: FrameType | None, most: int = 100) -> list[str]:
    """Returns the user's line that led here, unless it was to import a library or to name a temporary file."""
    for _ in range(most + 1):
        if frame is None:
            break
        module = frame.f_globals.get("__name__") or ""
        if module in ("tempfile", "uuid") or module.startswith(("importlib", "numba", "sweep.engine")):
            break
        if is_users_module(module):
            return [f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"]
        frame = frame.f_back
    return []


def _states(dependencies: Dependencies) -> dict[str, str]:
    """Returns a digest of the state of each random generator that the model keeps between runs."""
    states = {}
    for name, generator in dependencies.generators.items():
        try:
            states[name] = digest(pickle.dumps(generator))
        except Exception:  # the system's own has no state
            states[name] = ""
    return states
