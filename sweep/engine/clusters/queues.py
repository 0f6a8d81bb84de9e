"""Starts workers as SLURM, PBS or SGE jobs, whose scripts dask-jobqueue writes and submits."""

import asyncio
import getpass
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.engine.clusters.launcher import Refused, State
from sweep.engine.clusters.local import LOOPBACK_HTTP
from sweep.engine.clusters.queue_commands import DIALECTS, explain, read_walltime
from sweep.engine.processes.janitor import if_killed
from sweep.errors import InputError, require, suggest
from sweep.formats.configuration.cluster import QueueFile

# The arguments of dask-jobqueue's jobs that a cluster file may not set.
_RESERVED = {"self", "scheduler", "name", "security", "protocol", "processes", "nanny", "python", "base_class_kwargs"}
_NO_PROFILER = "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False"
_ANSWER_SECONDS = 60
_BAD_REQUEST = re.compile(r"invalid|illegal|unknown (queue|resource)|unrecognized|node configuration", re.IGNORECASE)


class QueueLauncher:
    """A `Launcher` that submits one job for each worker. `flags` are added to the worker's command."""

    noun = "job"

    def __init__(self, file: QueueFile, path: Path, address: str, flags: list[str]) -> None:
        self.places = file.jobs
        self._kind = file.kind
        self._path = path
        self._job_class = getattr(require(f"dask_jobqueue.{file.kind}", "hpc"), f"{file.kind.upper()}Job")
        _check_job_table(file, path, self._job_class)
        self._options = {"job_name": "sweep", "log_directory": "sweep-logs", **file.job} | {
            "scheduler": address,
            "processes": 1,  # one Dask worker, with a thread and a child process for each core
            "nanny": False,
            # Dask can hang while it closes. As the job's own process, it is then still killed by the queue.
            "python": f"{_NO_PROFILER} exec {shlex.quote(file.python or sys.executable)}",
            "worker_extra_args": [
                *("--no-dashboard", "--dashboard-address", LOOPBACK_HTTP),
                *flags,
                *file.job.get("worker_extra_args", ()),
            ],
        }
        self.walltime: float | None = read_walltime(file.kind, self.job("").job_header)
        # By the worker's name: its job, and the call that tells the janitor that the job is gone.
        self._jobs: dict[str, tuple[Any, Callable[[], None]]] = {}
        self._explained: dict[tuple[str, State], State] = {}

    def job(self, name: str) -> Any:
        """Returns dask-jobqueue's job for a worker of this name, not yet submitted."""
        try:
            return self._job_class(name=name, **self._options)
        except (ValueError, TypeError, OSError) as error:
            raise InputError(f"{self._path}: [job]: {' '.join(str(error).split())}") from None

    async def start(self, place: int, name: str) -> None:
        command = self._job_class.submit_command
        if not shutil.which(command):
            raise InputError(f"{self._path}: there is no {command} here: run on a login node of the cluster")
        job = self.job(name)
        try:
            await asyncio.wait_for(job.start(), _ANSWER_SECONDS)
        except TimeoutError:
            raise Refused(f"{command} gave no answer in {_ANSWER_SECONDS} s") from None
        except (RuntimeError, ValueError, OSError) as error:
            words = " ".join(str(error).rpartition("stdout:")[2].replace("stderr:", "").split())
            raise Refused(words or f"{command} failed", for_good=bool(_BAD_REQUEST.search(words))) from None
        self._jobs[name] = job, if_killed(run=[*shlex.split(job.cancel_command), job.job_id])

    async def states(self) -> dict[str, State]:
        numbers = {name: job.job_id for name, (job, _) in self._jobs.items()}  # later ones may miss the listing
        dialect = DIALECTS[self._kind]
        listing = await _output([*dialect.list_jobs, getpass.getuser()])
        if listing is None:
            return {}
        listed = dialect.read(listing)
        states = {name: listed.get(number, State("ended")) for name, number in numbers.items()}
        for name, state in states.items():
            if state.phase == "held" and dialect.describe_job:
                if (name, state) not in self._explained:
                    details = await _output([*dialect.describe_job, numbers[name]])
                    self._explained[name, state] = explain(state, details or "")
                states[name] = self._explained[name, state]
        return states

    async def stop(self, name: str) -> str:
        if name not in self._jobs:
            return ""
        job, call_off_janitor = self._jobs[name]
        with suppress(OSError):  # if the queue does not hear, the worker ends when it finds itself unwanted
            await asyncio.wait_for(job.close(), _ANSWER_SECONDS)
        self._jobs.pop(name, None)
        call_off_janitor()
        return await asyncio.to_thread(_end_of_log, job)


def _check_job_table(file: QueueFile, path: Path, job_class: Any) -> None:
    accepted = {name for kind in job_class.__mro__[:2] for name in inspect.signature(kind.__init__).parameters}
    known = sorted(accepted - _RESERVED)
    for key, value in file.job.items():
        if key not in known:
            raise InputError(f"{path}: job.{key}: unknown key: {suggest(key, known)}")
        if isinstance(value, str) and "\n" in value:  # it would become a command of the job script
            raise InputError(f"{path}: job.{key}: holds a line break: put commands in job_script_prologue")
    for key in ("cores", "memory"):
        if key not in file.job:
            raise InputError(f"{path}: job.{key}: is missing: say how much one job should ask for")


async def _output(command: list[str]) -> str | None:
    """Returns what a command prints, or None if it fails."""
    with suppress(OSError):
        process = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        try:
            output, _ = await asyncio.wait_for(process.communicate(), _ANSWER_SECONDS)
            return None if process.returncode else output.decode(errors="replace")
        finally:
            if process.returncode is None:
                process.kill()
    return None


def _end_of_log(job: Any) -> str:
    with suppress(OSError):
        for log in sorted(Path(job.log_directory or ".").glob(f"*{job.job_id}*")):
            if job.job_id not in re.findall(r"\d+", log.name):
                continue
            if text := log.read_text(errors="replace").strip():
                return f"{log} ends with: {text.splitlines()[-1]}"
    return f"job {job.job_id} left no log in {job.log_directory}"
