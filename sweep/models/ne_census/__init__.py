"""The census size and biomass that an effective size implies.

For other folders: `function`.
"""

from sweep.models.ne_census.function import ne_census

__all__ = ["ne_census"]
