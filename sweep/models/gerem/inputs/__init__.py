"""The data and parameters of `gerem`, read and checked.

For other folders: `outside`, `settings`, `tables`.
"""
