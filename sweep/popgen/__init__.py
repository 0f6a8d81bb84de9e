"""Computes F-statistics, Ne estimators and life tables: arrays in, arrays out.

For other folders: `alleles`, `bits`, `duplicates`, `hardy_weinberg`, `instructions`, `lanes`, `ld`, `ld_kernels`,
`ld_subsample`, `life_table`, `neighbours`, `temporal`, `variance_components`.
"""
