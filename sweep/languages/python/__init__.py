"""Writes one run of a Python function as a script.

For other folders: `script`.
"""
