"""Hands batches of runs to workers, and takes back their outcomes."""
