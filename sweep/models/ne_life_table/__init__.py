"""The effective size that a life table implies.

For other folders: `inputs`.
"""

from sweep.models.ne_life_table.function import ne_life_table

__all__ = ["ne_life_table"]
