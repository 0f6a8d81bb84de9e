"""Joins the runs of several results folders in one. Start at `merge`.

For other folders: `merge`.
"""
