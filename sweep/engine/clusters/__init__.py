"""Starts Dask clusters on this machine, on SSH hosts or in a queue's jobs, and joins those that run already.

For other folders: `dashboard`, `existing`, `fleet`, `local`.
"""
