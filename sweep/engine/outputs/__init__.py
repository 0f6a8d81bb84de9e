"""Turns what a model returns into arrays that can be stored.

For other folders: `arrays`, `collector`, `flatten`, `table_rows`.
"""
