"""A module for each format of genotypes, which recognises it and parses it.

For other folders: `arlequin`, `dart`, `fstat`, `genalex`, `genepop`, `genetix`, `plink`, `structure`, `table`, `vcf`.
"""
