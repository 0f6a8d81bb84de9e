"""Shards, results.nc and provenance."""
