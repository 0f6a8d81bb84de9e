"""Demographic connectivity of a metapopulation (Marandel et al. 2018).

For other folders: `inputs`, `outputs`.
"""

from sweep.models.metapop_connectivity.function import metapop_connectivity

__all__ = ["metapop_connectivity"]
