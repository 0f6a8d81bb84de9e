"""Effective size from the change in allele frequencies between samples.

For other folders: `function`.
"""

from sweep.models.ne_temporal.function import ne_temporal

__all__ = ["ne_temporal"]
