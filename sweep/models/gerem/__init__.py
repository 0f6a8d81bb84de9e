"""GEREM: glass eel recruitment to catchments, zones and a whole area (Bornarel et al. 2018).

For other folders: `findings`.
"""

from sweep.models.gerem.function import gerem

__all__ = ["gerem"]
