"""Workers as SLURM, PBS or SGE jobs, whose scripts dask-jobqueue writes and submits."""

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

_OURS = {"self", "scheduler", "name", "security", "protocol", "processes", "nanny", "python", "base_class_kwargs"}
_NO_PROFILER = "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False"
_ANSWER_SECONDS = 60
_BAD_REQUEST = re.compile(r"invalid|illegal|unknown (queue|resource)|unrecognized|node configuration", re.IGNORECASE)


class QueueLauncher:
    noun = "job"

    def __init__(self, file: QueueFile, path: Path, address: str, flags: list[str]) -> None:
        self.places = file.jobs
        self._kind, self._path = file.kind, path
        self._job_class = getattr(require(f"dask_jobqueue.{file.kind}", "hpc"), f"{file.kind.upper()}Job")
        known = {name for kind in self._job_class.__mro__[:2] for name in inspect.signature(kind.__init__).parameters}
        for key, value in file.job.items():
            if key not in known - _OURS:
                raise InputError(f"{path}: job.{key}: unknown key: {suggest(key, sorted(known - _OURS))}")
            if isinstance(value, str) and "\n" in value:  # it would become a command of the job script
                raise InputError(f"{path}: job.{key}: holds a line break: put commands in job_script_prologue")
        for key in ("cores", "memory"):
            if key not in file.job:
                raise InputError(f"{path}: job.{key}: is missing: say how much one job should ask for")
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
        self._jobs: dict[
            str, tuple[Any, Callable[[], None]]
        ] = {}  # each with the call that tells the janitor it is gone
        self._explained: dict[tuple[str, State], State] = {}

    def job(self, name: str) -> Any:
        try:
            return self._job_class(name=name, **self._options)
        except (ValueError, TypeError, OSError) as error:
            raise InputError(f"{self._path}: [job]: {' '.join(str(error).split())}") from None

    async def start(self, place: int, name: str) -> None:
        if not shutil.which(command := self._job_class.submit_command):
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
        if (listing := await _output([*dialect.list_jobs, getpass.getuser()])) is None:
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
        return await asyncio.to_thread(_last_words, job)


async def _output(command: list[str]) -> str | None:
    """None if it fails."""
    with suppress(OSError):
        process = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        try:
            output, _ = await asyncio.wait_for(process.communicate(), _ANSWER_SECONDS)
            return None if process.returncode else output.decode(errors="replace")
        finally:
            if process.returncode is None:
                process.kill()
    return None


def _last_words(job: Any) -> str:
    with suppress(OSError):
        for log in sorted(Path(job.log_directory or ".").glob(f"*{job.job_id}*")):
            if job.job_id in re.findall(r"\d+", log.name) and (text := log.read_text(errors="replace").strip()):
                return f"{log} ends with: {text.splitlines()[-1]}"
    return f"job {job.job_id} left no log in {job.log_directory}"
