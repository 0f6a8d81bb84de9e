"""Writes and opens results.nc and answer.nc.

For other folders: `answers`, `results`, `writer`.
"""
