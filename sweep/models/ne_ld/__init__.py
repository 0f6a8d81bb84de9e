"""Effective size from linkage disequilibrium in a genotype file.

For other folders: `findings`.
"""

from sweep.models.ne_ld.function import ne_ld

__all__ = ["ne_ld"]
