"""Writes and opens results.nc and answer.nc.

For other folders: `answers`, `imported`, `results`, `writer`.
"""
