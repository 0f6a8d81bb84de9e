"""The report of `gerem`.

For other folders: only what this file exports.
"""

from sweep.models.gerem.findings.assessment import analyse, finished_fits, interval

__all__ = ["analyse", "finished_fits", "interval"]
