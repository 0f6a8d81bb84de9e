"""The report of `schaefer`.

For other folders: `assessment`, `figures`, `retrospective`.
"""

from sweep.models.schaefer.findings.assessment import analyse
from sweep.models.schaefer.findings.figures import finished_runs, interval

__all__ = ["analyse", "finished_runs", "interval"]
