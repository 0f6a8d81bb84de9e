"""Carries out runs in one process: their arguments, seeds and folders, and what they do besides returning.

For other folders: `arguments`, `batch`, `failures`, `global_generators`, `guard`, `inputs`, `second_try`, `seeds`,
`side_effects`, `workdir`.
"""
