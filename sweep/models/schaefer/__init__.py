"""A Bayesian surplus production model: chapter 3 of Marandel's thesis.

For other folders: `findings`, `inputs`, `kernel`, `outputs`, `simulated`.
"""

from sweep.models.schaefer.function import schaefer

__all__ = ["schaefer"]
