import os
import signal
import socket
from contextlib import ExitStack

import pytest

from tests.grid_engine import grid_engine  # noqa: F401
from tests.hosts import Network
from tests.stand_in_queue import Queue
from tests.support import run_here

# Each run waits while the file `hold` exists, so that a test decides how long the sweep lasts.
MODEL = """
    import os, time
    from pathlib import Path

    def simulate(data: Path, r=0.0, *, rng):
        import helper
        Path(MARKS, f"ran-{os.getppid()}").touch()
        if Path(MARKS, "hold").exists():
            time.sleep(0.5)
        return {"y": helper.scale(r) + float(data.read_text()) + rng.normal()}
"""
SLEEPY_MODEL = """
    import os, time
    from pathlib import Path

    def simulate(data: Path, r=0.0, *, rng):
        seconds = rng.choice([0.01, 0.05, 0.6], p=[0.5, 0.45, 0.05])
        if "ON_TEST_HOST" in os.environ:
            time.sleep(seconds)
        return {"y": r + float(data.read_text()) + rng.normal(), "path": rng.normal(size=200)}
"""


class Project:
    """A study with a helper module and a data file, and a place outside it where workers leave marks."""

    def __init__(self, write):
        self.marks = write("marks/hold", "").parent
        write("project/model.py", MODEL.replace("MARKS", repr(str(self.marks))))
        write("project/helper.py", "def scale(x): return 10 * x")
        write("project/data.txt", "1000")
        text = 'model = "model.py:simulate"\nseed = 1\nreplicates = 500\n[fixed]\ndata = "data.txt"\n[grid]\nr = [1, 2]'
        self.file = write("project/study.toml", text)
        self.command = ["-m", "sweep", "run", self.file, "--out", "out", "--no-report"]

    def workers_seen(self):
        return [int(path.name[4:]) for path in self.marks.glob("ran-*")]

    def release(self):
        (self.marks / "hold").unlink(missing_ok=True)

    def local_results(self):
        self.release()
        return run_here(self.file)


@pytest.fixture
def project(write):
    return Project(write)


@pytest.fixture
def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def queue(write, tmp_path_factory, monkeypatch):
    queue = Queue(tmp_path_factory.mktemp("queue"))
    queue.install()
    monkeypatch.setenv("PATH", f"{queue.folder}:{os.environ['PATH']}")
    yield queue
    for number in queue.running():
        queue.cancel(number, signal.SIGKILL)


@pytest.fixture
def network(write, tmp_path_factory):
    with ExitStack() as stack:
        yield lambda hosts, hidden: Network(stack, tmp_path_factory.mktemp("network"), hosts, hidden)


@pytest.fixture
def sleepy_study(write):
    """Writes a study whose runs take time only on test hosts, and gives its command and its right results."""

    def sleepy_study(replicates):
        write("project/model.py", SLEEPY_MODEL)
        write("project/data.txt", "1000")
        text = f'model = "model.py:simulate"\nseed = 1\nreplicates = {replicates}\n[fixed]\ndata = "data.txt"\n'
        file = write("project/study.toml", text + "[grid]\nr = [1, 2]")
        return ["-m", "sweep", "run", file, "--out", "out", "--no-report"], run_here(file)

    return sleepy_study
