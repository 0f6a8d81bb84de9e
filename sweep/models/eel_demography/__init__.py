"""The steady state of the European eel's life cycle, after Andrello et al. (2011).

For other folders: `inputs`, `kernel`.
"""

from sweep.models.eel_demography.function import eel_demography

__all__ = ["eel_demography"]
