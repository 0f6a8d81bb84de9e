"""Prints requirements that hold every dependency, and those of the users' extras, at the least version allowed."""

import re
import tomllib
from pathlib import Path

FOR_DEVELOPERS = {"test", "lint", "bench"}

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
requirements = list(project["dependencies"])
for extra, extra_requirements in project["optional-dependencies"].items():
    if extra not in FOR_DEVELOPERS:
        requirements += extra_requirements

for requirement in requirements:
    match = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)
    if not match:
        raise SystemExit(f"pyproject.toml: {requirement} has no least version")
    print(f"{match[1]}=={match[2]}")
