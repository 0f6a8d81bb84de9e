"""GEREM: glass eel recruitment to catchments, zones and a whole area (Bornarel et al. 2018)."""
