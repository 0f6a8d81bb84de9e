"""How SLURM, PBS and SGE list jobs and spell time limits."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from sweep.engine.clusters.launcher import State

# The reasons for which a SLURM job waits until someone acts.
_SLURM_HOLDS = re.compile(
    r"held|NeverSatisfied|BadConstraints|Invalid|NotAllowed|Partition(Config|TimeLimit|NodeLimit)|PerJob", re.IGNORECASE
)
_EXPLANATION = re.compile(r"^\s*(?:error reason\s*\d*:|comment =)\s*(.+(?:\n\t.+)*)", re.MULTILINE)
_WALLTIME = {
    "slurm": r"^#SBATCH.*?\s(?:-t\s*|--time[=\s]+)(\S+)",
    "pbs": r"^#PBS.*\bwalltime=([^\s,]+)",
    "sge": r"^#\$.*\bh_rt=([^\s,]+)",
}


def _slurm(fields: list[str]) -> State:
    code = "".join(fields[1:2])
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
    code = "".join(fields[-2:-1])
    if code == "H":
        return State("held", "state H")
    if code in ("C", "F"):
        return State("ended")
    return State("starting" if code in ("R", "E") else "queued")


def _sge(fields: list[str]) -> State:
    code = "".join(fields[4:5])
    if "E" in code or ("h" in code and "w" in code):
        return State("held", f"state {code}")
    return State("starting" if "r" in code or "t" in code else "queued")


@dataclass(frozen=True)
class Dialect:
    """The commands of one kind of queue, and how to read a line of its list of jobs."""

    list_jobs: list[str]  # the user's name follows
    state_of: Callable[[list[str]], State]
    describe_job: list[str]  # its number follows

    def read(self, listing: str) -> dict[str, State]:
        """Returns the states in a list of jobs, by job number."""
        rows = re.finditer(r"^[ \t]*(\d+).*$", listing, re.MULTILINE)
        return {row[1]: self.state_of(row[0].split()) for row in rows}


DIALECTS = {
    "slurm": Dialect(["squeue", "--all", "-h", "-o", "%i %t %r", "-u"], _slurm, []),
    "pbs": Dialect(["qstat", "-u"], _pbs, ["qstat", "-f"]),
    "sge": Dialect(["qstat", "-u"], _sge, ["qstat", "-j"]),
}


def explain(state: State, details: str) -> State:
    """Returns the state with the reason that the queue's description of the job gives, if any."""
    match = _EXPLANATION.search(details)
    if not match:
        return state
    explanation = match[1].replace("\n\t", "").strip()
    return State(state.phase, f"{state.reason}: {explanation}")


def read_walltime(kind: str, header: str) -> float:
    """Returns the seconds that a job script's directives allow, of which the last counts. Infinite if none is set."""
    directives = re.findall(_WALLTIME[kind], header, re.MULTILINE)
    text = directives[-1].strip("'\"") if directives else ""
    match = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text)
    if not match:
        return float("inf")
    days, clock_time = match.groups()
    parts = [int(part) for part in clock_time.split(":")]
    units = [3600, 60, 1] if days else [3600, 60, 1][-len(parts) :]
    if kind == "slurm" and units == [1]:  # a bare number is minutes to SLURM, and seconds to the others
        units = [60]
    seconds = 86400 * int(days or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False))
    return seconds or float("inf")
