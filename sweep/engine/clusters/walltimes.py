"""Reads a job's time limit from its directives, as each kind of queue spells it."""

import math
import re

_DIRECTIVES = {
    "slurm": r"^#SBATCH.*?\s(?:-t\s*|--time[=\s]+)(\S+)",
    "pbs": r"^#PBS.*\bwalltime=([^\s,]+)",
    "sge": r"^#\$.*\bh_rt=([^\s,]+)",
    "lsf": r"^#BSUB.*?\s-W\s*(\d[^\s/]*)",
    "htcondor": r"(?i)^allowed_execute_duration\s*=\s*(\d+)\s*$",
}
_MINUTE = 60
_HOUR = 3600
_DAY = 86400
# What the numbers of a time such as 10:30 stand for, by how many there are.
_USUAL_UNITS = {1: [1], 2: [_MINUTE, 1], 3: [_HOUR, _MINUTE, 1]}
_UNITS = {
    "slurm": _USUAL_UNITS | {1: [_MINUTE]},
    "lsf": {1: [_MINUTE], 2: [_HOUR, _MINUTE]},
}


def read_walltime(kind: str, header: str) -> float:
    """Returns the seconds that a job script's directives allow. Infinite if none sets a limit."""
    texts = re.findall(_DIRECTIVES[kind], header, re.MULTILINE)
    limits = [_seconds(kind, text.strip("'\"")) or math.inf for text in texts]
    if not limits:
        return math.inf
    if kind == "lsf":  # it may heed either of two directives, and the shorter is the safe guess
        return min(limits)
    return limits[-1]


def _seconds(kind: str, text: str) -> int:
    """Returns the length of a time limit, or 0 for a word such as UNLIMITED."""
    if kind == "sge" and re.fullmatch(r"0x[0-9a-f]+", text, re.IGNORECASE):
        return int(text, 16)
    if kind == "sge" and re.fullmatch(r"0[0-7]+", text):
        return int(text, 8)
    match = re.fullmatch(r"(?:(\d+)-)?(\d*(?::\d*){0,2})", text)
    if not match:
        return 0
    days, clock_time = match.groups()
    numbers = [int(number or 0) for number in clock_time.split(":")]  # SGE lets zeros be left out, as in 2::
    if days:
        numbers = [int(days), *numbers]
        units = [_DAY, _HOUR, _MINUTE, 1]
    else:
        units = _UNITS.get(kind, _USUAL_UNITS).get(len(numbers), [])
    return sum(number * unit for number, unit in zip(numbers, units, strict=False))
