"""Workers as SLURM, PBS or SGE jobs, whose scripts dask-jobqueue writes and submits."""

import asyncio
import getpass
import inspect
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Security

from sweep.engine.clusters.local import LOOPBACK_HTTP
from sweep.errors import InputError, SweepError, require, suggest
from sweep.formats.cluster import QueueFile

_LIST_JOBS = {"slurm": ["squeue", "-h", "-o", "%i", "-u"], "pbs": ["qstat", "-u"], "sge": ["qstat", "-u"]}
_OURS = {"self", "scheduler", "name", "security", "protocol", "processes", "nanny", "python", "base_class_kwargs"}


@contextmanager
def certificate_flags(security: Security | None) -> Iterator[list[str]]:
    """Jobs read the certificates from a private folder under the one they are submitted from."""
    if security is None:
        yield []
        return
    with tempfile.TemporaryDirectory(prefix=".sweep-tls-", dir=Path.cwd()) as folder:
        flags = ["--protocol", "tls"]
        for name in ("ca_file", "cert", "key"):
            path = Path(folder, f"{name}.pem")
            path.write_text(security.get_tls_config_for_role("worker")[name])
            flags += [f"--tls-{name.replace('_', '-')}", shlex.quote(str(path))]
        yield flags


class QueueLauncher:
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
            "python": f"exec {shlex.quote(file.python or sys.executable)}",
            "worker_extra_args": [
                *("--no-dashboard", "--dashboard-address", LOOPBACK_HTTP),
                *flags,
                *file.job.get("worker_extra_args", ()),
            ],
        }
        self._jobs: dict[str, Any] = {}

    def job(self, name: str) -> Any:
        try:
            return self._job_class(name=name, **self._options)
        except (ValueError, TypeError, OSError) as error:
            raise InputError(f"{self._path}: [job]: {' '.join(str(error).split())}") from None

    async def start(self, place: int, name: str) -> None:
        if not shutil.which(command := self._job_class.submit_command):
            raise InputError(f"{self._path}: there is no {command} here: run on a login node of the cluster")
        job = self._jobs[name] = self.job(name)
        try:
            await job.start()
        except (RuntimeError, ValueError) as error:
            reason = " ".join(str(error).rpartition("stderr:")[2].split())
            if self._jobs.keys() == {name} and name.endswith("-0"):
                raise SweepError(f"{self._path}: the queue refused the job: {reason}") from None
            job.refusal = reason  # a busy controller, or a limit on jobs: the fleet tries again

    async def alive(self) -> set[str]:
        command = [*_LIST_JOBS[self._kind], getpass.getuser()]
        try:
            listed = await asyncio.to_thread(subprocess.check_output, command, text=True, timeout=60)
        except (OSError, subprocess.SubprocessError):  # no answer says nothing about the jobs
            return set(self._jobs)
        # Torque goes on listing completed jobs for a while, in state C.
        ids = {match[1] for match in re.finditer(r"^\s*(\d+)(?!.*\sC\s).*$", listed, re.MULTILINE)}
        return {name for name, job in self._jobs.items() if job.job_id in ids}

    async def stop(self, name: str) -> str:
        if (job := self._jobs.pop(name, None)) is None:
            return ""
        await job.close()
        if job.job_id is None:
            return f"the queue refused the job: {getattr(job, 'refusal', '')}"
        for log in sorted(Path(job.log_directory).glob(f"*{job.job_id}*")):
            if lines := log.read_text(errors="replace").strip().splitlines():
                return f"{log} ends with: {lines[-1]}"
        return f"job {job.job_id} left no log in {job.log_directory}"
