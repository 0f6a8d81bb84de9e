"""Makes R functions and programs look like Python functions, and writes one run of any model as a script.

For other folders: `command`, `python`, `r`.
"""
