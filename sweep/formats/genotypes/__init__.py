"""Genotype files: `files` tells their format and calls one of the `readers`.

For other folders: `calls`, `layout`, `population_map`, `population_names`, `readers`.
"""

from sweep.formats.genotypes.calls import Genotypes
from sweep.formats.genotypes.files import read_genotypes, write_genotypes

__all__ = ["Genotypes", "read_genotypes", "write_genotypes"]
