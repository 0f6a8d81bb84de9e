"""How each kind of queue confirms a job, lists jobs and explains why one waits."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

from sweep.engine.clusters.launcher import State

# The reasons for which a SLURM job waits until someone acts. Limits per user, account or group pass as other jobs end.
_SLURM_HOLDS = re.compile(
    r"held|JobHold|NeverSatisfied|BadConstraints|Invalid|NotAllowed|RequiresReservation|ReservationDeleted"
    r"|Partition(Config|TimeLimit|NodeLimit|MinNodes|MaxNodes)|PerJob|PerNode|QOSMin|MaxMemPerLimit",
    re.IGNORECASE,
)
_EXPLANATION = re.compile(r"^\s*(?:error reason\s*\d*:|comment =)\s*(.+(?:\n\t.+)*)", re.MULTILINE)
_HTCONDOR_PHASES = {"2": "starting", "3": "ended", "4": "ended", "6": "starting"}  # by JobStatus
_HTCONDOR_HELD = "5"
# The flags of condor_submit that choose another queue, and their names in condor_q and condor_rm.
_HTCONDOR_QUEUE_FLAGS = {"-name": "-name", "-remote": "-name", "-pool": "-pool"}


def _field(fields: list[str], position: int) -> str:
    """Returns a field of a line, or nothing if the line is too short to be about a job."""
    try:
        return fields[position]
    except IndexError:
        return ""


def _slurm(fields: list[str]) -> State:
    code = _field(fields, 1)
    reason = " ".join(fields[2:])
    if code in ("R", "CG"):
        return State("starting")
    if code not in ("PD", "RH", "RD", "SE", "S", "RQ"):
        return State("queued")
    if code == "S":
        reason = "suspended"
    elif reason == "None":
        reason = ""
    is_held = code in ("RH", "RD", "SE") or _SLURM_HOLDS.search(reason)
    return State("held" if is_held else "queued", reason)


def _pbs(fields: list[str]) -> State:
    code = _field(fields, -2)
    if code == "H":
        return State("held", "state H")
    if code in ("C", "F"):
        return State("ended")
    return State("starting" if code in ("R", "E") else "queued")


def _sge(fields: list[str]) -> State:
    code = _field(fields, 4)
    if "E" in code or ("h" in code and "w" in code):
        return State("held", f"state {code}")
    return State("starting" if "r" in code or "t" in code else "queued")


def _lsf(fields: list[str]) -> State:
    code = _field(fields, 1)
    if code in ("PSUSP", "USUSP"):
        return State("held", f"state {code}")
    if code in ("DONE", "EXIT", "ZOMBI"):
        return State("ended")
    if code == "SSUSP":
        return State("queued", "suspended")
    return State("starting" if code in ("RUN", "UNKWN") else "queued")


def _htcondor(fields: list[str]) -> State:
    code = _field(fields, 1)
    if code == _HTCONDOR_HELD:
        return State("held", " ".join(fields[2:]))
    return State(_HTCONDOR_PHASES.get(code, "queued"))


@dataclass(frozen=True)
class Receipt:
    """What is needed to find a submitted job again."""

    number: str
    queue_flags: tuple[str, ...] = ()  # direct a command to the job's cluster, if that is not the default one


@dataclass(frozen=True)
class Dialect:
    """The commands of one kind of queue, and how to read their answers."""

    job_class: str  # in dask-jobqueue's module for this kind
    confirmation: str  # a pattern for the number of a submitted job, and perhaps its cluster
    list_jobs: tuple[str, ...]  # with {user} for the user's name
    state_of: Callable[[list[str]], State]  # from the fields of a line of that list
    describe_job: tuple[str, ...] = ()  # its number follows

    def receipt(self, submit_command: list[str], answer: str) -> Receipt | None:
        """Reads the answer to a submission. A site's wrapper may print only the number."""
        match = re.search(self.confirmation, answer, re.MULTILINE) or re.search(r"(?P<number>\d+)", answer)
        if not match:
            return None
        flags = []
        if cluster := match.groupdict().get("cluster"):
            flags.append(f"--clusters={cluster}")
        for flag, value in itertools.pairwise(submit_command):
            if flag in _HTCONDOR_QUEUE_FLAGS:
                flags += [_HTCONDOR_QUEUE_FLAGS[flag], value]
        return Receipt(match["number"], tuple(flags))

    def list_command(self, user: str, queue_flags: tuple[str, ...]) -> list[str]:
        program, *arguments = (word.format(user=user) for word in self.list_jobs)
        return [program, *queue_flags, *arguments]

    def read(self, listing: str) -> dict[str, State]:
        """Returns the states in a list of jobs, by job number."""
        rows = re.finditer(r"^[ \t]*(\d+).*$", listing, re.MULTILINE)
        return {row[1]: self.state_of(row[0].split()) for row in rows}


DIALECTS = {
    "slurm": Dialect(
        job_class="SLURMJob",
        confirmation=r"^(?:Submitted batch job )?(?P<number>\d+)(?:(?: on cluster |;)(?P<cluster>\S+))?\s*$",
        list_jobs=("squeue", "--all", "-h", "-o", "%i %t %r", "-u", "{user}"),
        state_of=_slurm,
    ),
    "pbs": Dialect(
        job_class="PBSJob",
        confirmation=r"^(?P<number>\d+)\.\S+$",
        list_jobs=("qstat", "-u", "{user}"),
        state_of=_pbs,
        describe_job=("qstat", "-f"),
    ),
    "sge": Dialect(
        job_class="SGEJob",
        confirmation=r"Your job (?P<number>\d+)",
        list_jobs=("qstat", "-u", "{user}"),
        state_of=_sge,
        describe_job=("qstat", "-j"),
    ),
    "lsf": Dialect(
        job_class="LSFJob",
        confirmation=r"Job <(?P<number>\d+)>",
        # With -a, jobs that have just ended are listed too. An empty list may count as an error.
        list_jobs=("bjobs", "-a", "-noheader", "-o", "jobid stat", "-u", "{user}"),
        state_of=_lsf,
    ),
    "htcondor": Dialect(
        job_class="HTCondorJob",
        confirmation=r"submitted to cluster (?P<number>\d+)",  # HTCondor's word for the jobs of one submission
        list_jobs=("condor_q", "{user}", "-af", "ClusterId", "JobStatus", "HoldReason"),
        state_of=_htcondor,
    ),
}


def explain(state: State, details: str) -> State:
    """Returns the state with the reason that the queue's description of the job gives, if any."""
    match = _EXPLANATION.search(details)
    if not match:
        return state
    explanation = match[1].replace("\n\t", "").strip()
    return State(state.phase, f"{state.reason}: {explanation}")
