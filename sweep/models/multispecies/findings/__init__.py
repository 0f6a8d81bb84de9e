"""The report of `multispecies`.

For other folders: only what this file exports.
"""

from sweep.models.multispecies.findings.assessment import analyse

__all__ = ["analyse"]
