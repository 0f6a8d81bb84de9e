"""Simulates a stock and fits `schaefer` to it: the study in chapter 3 of Marandel's thesis.

For other folders: `findings`, `function`.
"""

from sweep.models.schaefer_study.function import schaefer_study

__all__ = ["schaefer_study"]
