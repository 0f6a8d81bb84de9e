"""EvEel: sex and length at silvering as choices that maximise an eel's fitness (Drouineau et al. 2014).

For other folders: `function`, `inputs`.
"""

from sweep.models.eveel_fitness.function import eveel_fitness

__all__ = ["eveel_fitness"]
