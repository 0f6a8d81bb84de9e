"""Estimates of effective size from simulated samples: chapters 5 and 6 of Marandel's thesis.

For other folders: `findings`, `simulated`.
"""

from sweep.models.ne_simulation.function import ne_simulation

__all__ = ["ne_simulation"]
