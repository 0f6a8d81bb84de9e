"""Heterozygosities and F-statistics of a genotype file.

For other folders: `outputs`.
"""

from sweep.models.fstats.function import fstats

__all__ = ["fstats"]
