"""Finds runs in a stored sweep, and does them again.

For other folders: `replay`, `selection`, `stored_sweep`.
"""
