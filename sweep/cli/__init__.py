"""The command line. `main` declares the commands and their flags, and `commands` carries each one out.

For other folders: `main`.
"""
