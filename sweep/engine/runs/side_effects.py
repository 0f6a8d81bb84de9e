"""Watches what runs do besides returning outputs, so that a wrong result can be traced to its cause."""

import os
import pickle
import platform
import secrets
import sys
import sysconfig
from collections.abc import Callable, Iterator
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
    opened = []

    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            opened.append(os.path.abspath(os.fsdecode(arguments[0])))

    with _listening(listen):
        yield opened


class SideEffectWatcher:
    def __init__(
        self, walk: Callable[[], Dependencies], dependencies: Dependencies, scratch: Path, known_modules: set[str]
    ) -> None:
        """`dependencies` is the last result of `walk`."""
        features = np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", [])
        self.side_effects = SideEffects(
            secrets.token_hex(4), " ".join([platform.system(), platform.machine(), *features])
        )
        self.written_first: set[str] = set()  # before any reading, so their old content played no part
        self.on_program: Callable[[], None] = lambda: None
        self._walk, self._dependencies, self._scratch = walk, dependencies, str(scratch)
        self._states = _states(dependencies)
        self._modules = {*sys.modules, *known_modules}

    def listening(self) -> AbstractContextManager[None]:
        return _listening(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        side_effects = self.side_effects
        if event == "os.fork":
            side_effects.forked = True
            return None
        if event != "open":
            side_effects.started_programs = True
            return self.on_program()
        with suppress(TypeError, OSError):  # a descriptor; a current folder that is gone
            path, flags = os.path.abspath(os.fsdecode(arguments[0])), arguments[2]
            if path.startswith((self._scratch, *_SYSTEM)) or path.endswith((".py", ".pyc")):
                return None
            files = side_effects.written if flags & (os.O_WRONLY | os.O_RDWR) else side_effects.read
            if len(files) < _MOST_FILES and not any(part in path for part in _LIBRARY_FILES):
                files.add(path)
                if files is side_effects.written and flags & os.O_TRUNC:
                    side_effects.replaced.add(path)
                if (
                    files is side_effects.written
                    and flags & (os.O_TRUNC | os.O_APPEND)
                    and path not in side_effects.read
                ):
                    self.written_first.add(path)
        return None

    def look_for_changes(self) -> None:
        """Too slow for every batch."""
        before, after = self._dependencies.parts, self._walk().parts
        changed = changed_parts(before, {part: after.get(part, own) for part, own in before.items()})
        self.side_effects.changed |= {
            part.removeprefix("value of ").replace("the model", "its own object") for part in changed
        }
        self.side_effects.forked |= (
            "multiprocessing.resource_tracker" in sys.modules.keys() - self._modules
        )  # by "spawn"
        now = _states(self._dependencies)
        self.side_effects.generators |= {name for name, state in self._states.items() if now[name] != state}
        for name in sys.modules.keys() - self._modules:
            if (path := getattr(sys.modules[name], "__file__", None) or "").endswith(".py") and is_users(name, path):
                self.side_effects.read.add(os.path.abspath(path))

    @contextmanager
    def tracing(self) -> Iterator[None]:
        """Makes runs several times slower."""
        previous = sys.getprofile()
        sys.setprofile(self._trace)
        try:
            yield
        finally:
            sys.setprofile(previous)

    def _trace(self, frame: FrameType, event: str, called: Any) -> None:
        name, home = frame.f_code.co_name, frame.f_globals.get("__name__")
        if event == "c_call":
            if called.__name__ == "urandom":
                self.side_effects.unseeded.update(_callers(frame))
            elif called.__name__ in _CLOCKS and is_users_module(home):
                self.side_effects.clocks.update(_callers(frame))
        elif event == "call":
            if (home, name) == ("random", "seed") and frame.f_locals.get("a") is None:
                self.side_effects.unseeded.update(_callers(frame))
            elif (home, name) == ("os", "__getitem__") and _callers(frame, 3):
                self.side_effects.variables.add(str(frame.f_locals.get("key")))


def _callers(frame: FrameType | None, most: int = 100) -> list[str]:
    """The user's line that led here, unless it was to import a library or to name a temporary file."""
    for _ in range(most + 1):
        home = frame.f_globals.get("__name__") or "" if frame else ""
        if not frame or home in ("tempfile", "uuid") or home.startswith(("importlib", "numba", "sweep.engine")):
            break
        if is_users_module(home):
            return [f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"]
        frame = frame.f_back
    return []


def _states(dependencies: Dependencies) -> dict[str, str]:
    states = {}
    for name, generator in dependencies.generators.items():
        try:
            states[name] = digest(pickle.dumps(generator))
        except Exception:  # the system's own has no state
            states[name] = ""
    return states
