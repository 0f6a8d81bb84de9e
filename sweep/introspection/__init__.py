"""Reads a function as a model: its parameters, their values, and a fingerprint of all that decides its results.

Each layer imports only those after it: `definition`, `external_model`, `signature`, `fingerprint`, and last `values`
and `declaration`.

For other folders: `declaration`, `definition`, `external_model`, `fingerprint`, `signature`, `values`.
"""
