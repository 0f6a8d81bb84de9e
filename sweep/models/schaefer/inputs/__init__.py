"""The data and parameters of `schaefer`, read and checked.

For other folders: `assumptions`, `generic_priors`, `priors`, `problem`, `scenarios`, `stock`.
"""
