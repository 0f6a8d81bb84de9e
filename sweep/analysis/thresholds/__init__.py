"""Finds where a noisy output meets a target: by a search in rounds (`question`), or in a finished sweep (`crossing`).

A *place* is a value of the parameter, scaled to run from 0 to 1 over its range. Stored searches are resumed by working
their rounds out again, so `search`, `response`, `sides`, `local_fit` and `roots` must keep their numbers to the bit.

For other folders: `crossing`, `question`, `response`.
"""
