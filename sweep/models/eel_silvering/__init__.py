"""Silvering curves of the European eel, fitted to samples (Bevacqua et al. 2006).

For other folders: `simulated`.
"""

from sweep.models.eel_silvering.function import eel_silvering

__all__ = ["eel_silvering"]
