"""Starts workers as the jobs of a batch queue. dask-jobqueue writes their scripts."""

import asyncio
import getpass
import inspect
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.engine.clusters.launcher import Refused, State
from sweep.engine.clusters.local import LOOPBACK_HTTP
from sweep.engine.clusters.python_command import python_command
from sweep.engine.clusters.queue_commands import DIALECTS, Receipt, explain
from sweep.engine.clusters.walltimes import read_walltime
from sweep.engine.processes.janitor import if_killed
from sweep.errors import InputError, require, suggest
from sweep.formats.configuration.cluster import QueueFile

# The arguments of dask-jobqueue's jobs that a cluster file may not set.
_RESERVED = {"self", "scheduler", "name", "security", "protocol", "processes", "nanny", "python", "base_class_kwargs"}
_NO_PROFILER = "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False"
_ANSWER_SECONDS = 60
_BAD_REQUEST = re.compile(
    r"invalid|illegal|unknown (queue|resource)|unrecognized|node configuration|no such queue|bad \w+ specification",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _SubmittedJob:
    receipt: Receipt
    cancel_command: list[str]
    log_directory: str
    call_off_janitor: Callable[[], None]  # which would cancel the job if this process were killed


class QueueLauncher:
    """A `Launcher` that submits one job for each worker. `flags` are added to the worker's command."""

    noun = "job"

    def __init__(self, file: QueueFile, path: Path, address: str, flags: list[str]) -> None:
        self.places = file.jobs
        self._kind = file.kind
        self._dialect = DIALECTS[file.kind]
        self._path = path
        self._job_class = getattr(require(f"dask_jobqueue.{file.kind}", "hpc"), self._dialect.job_class)
        _check_job_table(file, path, self._job_class)
        self._options = _job_options(file, address, flags)
        example = self.job("")
        self.walltime: float | None = read_walltime(file.kind, example.job_script())
        self.cores: int | None = example.worker_process_threads
        self._jobs: dict[str, _SubmittedJob] = {}  # by the worker's name
        self._explained: dict[tuple[str, State], State] = {}

    def job(self, name: str) -> Any:
        """Returns dask-jobqueue's description of the job for a worker of this name."""
        try:
            job = self._job_class(name=name, **self._options)
        except (ValueError, TypeError, OSError, KeyError) as error:
            raise InputError(f"{self._path}: [job]: {' '.join(str(error).split())}") from None
        if self._kind == "sge":
            _name_the_shell(job)
        return job

    async def start(self, place: int, name: str) -> None:
        job = self.job(name)
        command = shlex.split(job.submit_command)
        if not shutil.which(command[0]):
            raise InputError(f"{self._path}: there is no {command[0]} here: run on a login node of the cluster")
        answer = await _submit(command, job.job_script(), through_input=getattr(job, "use_stdin", False))
        receipt = self._dialect.receipt(command, answer)
        if receipt is None:
            raise Refused(f"{command[0]} gave no job number: {' '.join(answer.split())}")
        program, *given_flags = shlex.split(job.cancel_command)
        cancel_command = [program, *(given_flags or receipt.queue_flags), receipt.number]
        call_off_janitor = if_killed(run=cancel_command)
        self._jobs[name] = _SubmittedJob(receipt, cancel_command, job.log_directory or ".", call_off_janitor)

    async def states(self) -> dict[str, State]:
        receipts = {name: job.receipt for name, job in self._jobs.items()}  # later jobs may miss the listing
        states = {}
        for queue_flags in {receipt.queue_flags for receipt in receipts.values()}:
            listing = await _output(self._dialect.list_command(getpass.getuser(), queue_flags))
            if listing is None:
                continue
            listed = self._dialect.read(listing)
            for name, receipt in receipts.items():
                if receipt.queue_flags == queue_flags:
                    state = listed.get(receipt.number, State("ended"))
                    states[name] = await self._with_explanation(state, receipt.number)
        return states

    async def _with_explanation(self, state: State, number: str) -> State:
        """Asks the queue, once, why a job is held."""
        if state.phase != "held" or not self._dialect.describe_job:
            return state
        if (number, state) not in self._explained:
            details = await _output([*self._dialect.describe_job, number])
            self._explained[number, state] = explain(state, details or "")
        return self._explained[number, state]

    async def stop(self, name: str) -> str:
        if name not in self._jobs:
            return ""
        job = self._jobs[name]
        await _output(job.cancel_command)  # if the queue does not hear, the worker ends with the scheduler
        self._jobs.pop(name, None)
        job.call_off_janitor()
        return await asyncio.to_thread(_end_of_log, job.log_directory, job.receipt.number)


def _check_job_table(file: QueueFile, path: Path, job_class: Any) -> None:
    accepted = {name for kind in job_class.__mro__[:2] for name in inspect.signature(kind.__init__).parameters}
    known = sorted(accepted - _RESERVED)
    for key, value in file.job.items():
        if key == "walltime" and file.kind == "htcondor":
            advice = "give the seconds as job_extra_directives = { allowed_execute_duration = 7200 }"
            raise InputError(f"{path}: job.walltime: HTCondor has none: {advice}")
        if key not in known:
            raise InputError(f"{path}: job.{key}: unknown key: {suggest(key, known)}")
        if isinstance(value, str) and "\n" in value:  # it would become a command of the job script
            raise InputError(f"{path}: job.{key}: holds a line break: put commands in job_script_prologue")
    for key in ("cores", "memory"):
        if key not in file.job:
            raise InputError(f"{path}: job.{key}: is missing: say how much one job should ask for")


def _job_options(file: QueueFile, address: str, flags: list[str]) -> dict[str, Any]:
    """Returns the arguments of dask-jobqueue's job, all but the worker's name."""
    python = python_command(file.python)
    if file.kind == "htcondor":  # condor_submit would take $(...) in a path for a macro
        python = python.replace("$", "$(DOLLAR)")
        flags = [flag.replace("$", "$(DOLLAR)") for flag in flags]
    defaults = {"job_name": "sweep", "log_directory": "sweep-logs"}
    fixed = {
        "scheduler": address,
        "processes": 1,  # one Dask worker, with a thread and a child process for each core
        "nanny": False,
        # Dask can hang while it closes. As the job's own process, it is then still killed by the queue.
        "python": f"{_NO_PROFILER} exec {python}",
        "worker_extra_args": [
            *("--no-dashboard", "--dashboard-address", LOOPBACK_HTTP),
            *flags,
            *file.job.get("worker_extra_args", ()),
        ],
    }
    return defaults | file.job | fixed


def _name_the_shell(job: Any) -> None:
    """Adds SGE's -S. Without it, SGE ignores a script's first line and uses the queue's shell, which is often csh."""
    if re.search(r"\s-S\s", job.job_header):
        return
    named_in_first_line = re.fullmatch(r"#!\s*(/\S+)", job.shebang)
    shell = named_in_first_line[1] if named_in_first_line else "/bin/bash"
    job.job_header = f"#$ -S {shell}\n{job.job_header}"


async def _submit(command: list[str], script: str, through_input: bool) -> str:
    """Hands a script to the queue, as a file or as the command's input. Returns the answer, or raises `Refused`."""
    try:
        if through_input:
            ended = await _run(command, script)
        else:
            with tempfile.TemporaryDirectory(prefix="sweep-") as folder:
                path = Path(folder, "job.sh")
                path.write_text(script)
                ended = await _run([*command, str(path)])
    except TimeoutError:
        raise Refused(f"{command[0]} gave no answer in {_ANSWER_SECONDS} s") from None
    except OSError as error:
        raise Refused(f"{command[0]} failed: {error}") from None
    if ended.returncode:
        words = " ".join(f"{ended.stdout} {ended.stderr}".split())
        raise Refused(words or f"{command[0]} failed", for_good=bool(_BAD_REQUEST.search(words)))
    return ended.stdout


async def _output(command: list[str]) -> str | None:
    """Returns what a command prints, or None if it fails."""
    try:
        ended = await _run(command)
    except OSError:
        return None
    return None if ended.returncode else ended.stdout


async def _run(command: list[str], input_text: str = "") -> "subprocess.CompletedProcess[str]":
    """Runs one of the queue's commands. Raises TimeoutError if it hangs."""
    # A user's SQUEUE_PARTITION or SCANCEL_STATE would hide jobs from these commands.
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    pipe = subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
    try:
        async with asyncio.timeout(_ANSWER_SECONDS):  # wait_for can swallow a cancellation
            output, errors = await process.communicate(input_text.encode())
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
    status = await process.wait()
    return subprocess.CompletedProcess(
        command, status, output.decode(errors="replace"), errors.decode(errors="replace")
    )


def _end_of_log(folder: str, number: str) -> str:
    """Returns the last line that a job has logged, in a sentence."""
    with suppress(OSError):
        for log in sorted(Path(folder).glob(f"*{number}*")):
            if number not in re.findall(r"\d+", log.name):
                continue
            if text := log.read_text(errors="replace").strip():
                return f"{log} ends with: {text.splitlines()[-1]}"
    return f"job {number} left no log in {folder}"
