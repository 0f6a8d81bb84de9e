"""Runs any program as a model: it is started once for each run, in that run's folder.

For other folders: `program`.
"""
