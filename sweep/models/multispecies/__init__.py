"""Biomass of several species from their grouped landings: chapter 4 of Marandel's thesis.

For other folders: `findings`.
"""

from sweep.models.multispecies.function import multispecies

__all__ = ["multispecies"]
