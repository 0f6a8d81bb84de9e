"""Rewords the messages of the command line and of Python for an R session."""

import re
from dataclasses import fields

from sweep.study.settings import Settings

UNNAMED_DIMENSION = re.compile(r"(^|_)(dim_\d+|index)$")  # of an output such as a bare vector
_REWORDINGS = {
    r" \[[0-9a-f]{12}\](?=')": "",  # the digest in the key of a saved value
    r"`sweep verify DIR` does it on request, and so does `verify=3` in Python": "`verify = 3` does it on request",
    r"Compare `sweep replay DIR` with the script that `sweep replay DIR --script` prints, and look": (
        "Repeat the run with sweep_replay(), and look"
    ),
    r"`sweep (?:replay|status)\b[^`]*`": "sweep_replay()",
    r"`sweep (run|list|report|summary|sensitivity)\b[^`]*`": r"sweep_\1()",
    r"\bsweep\.(run|open|calibrate|solve|optimize|sensitivity)\b": r"sweep_\1",
    r"^(run|calibrate|solve|optimize) has no argument": r"sweep_\1() has no argument",
    r"^([\d,]+ of [\d,]+ runs failed(?s:.*))": r"\1\nsweep_replay() repeats the first of them in this session.",
    r"\bR (?:error|warning): ": "",
    r"\bR error in ": "Error in ",
    r"\bR warning in ": "in ",
    r"\bsweep\.(grid|cases)\b": r"`\1`",
    r"=True\b": " = TRUE",
    r"=False\b": " = FALSE",
}


def in_r_terms(message: str) -> str:
    """Returns the message with arguments in the place of flags, and with replicates and samples numbered from 1."""
    for pattern, replacement in _REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    message = re.sub(r"\b(replicate|sample)=(\d+)", lambda match: f"{match[1]}={int(match[2]) + 1}", message)
    return re.sub(r"(?<![\w-])--([a-z][a-z-]*)", _as_argument, message)


def _as_argument(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    for setting in fields(Settings):
        if setting.metadata["flag"] and setting.metadata["flag"].value_type is bool:
            if name == setting.name:
                return f"{name} = TRUE"
            if name == f"no_{setting.name}":
                return f"{setting.name} = FALSE"
        elif name == setting.name:
            return f"`{name}`"
    return "`runs`" if name == "runs" else flag[0]
