"""Writes one run of a Python function as a script."""
