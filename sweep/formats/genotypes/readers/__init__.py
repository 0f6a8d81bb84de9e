"""A module for each format of genotypes, which recognises it and parses it.

For other folders: `plink`.
"""
