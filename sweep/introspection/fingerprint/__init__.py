"""Digests of all that decides a model's results."""
