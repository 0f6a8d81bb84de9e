"""Hands batches of runs to workers, and takes back their outcomes.

A `Dispatcher` cuts a `Backlog` into batches for a pool, which runs them in this process (`inline`), in children of it
(`direct`) or on a Dask cluster (`pool`).

For other folders: `backlog`, `connection`, `direct`, `dispatch`, `inline`, `kept_processes`, `pool`, `worker`.
"""
