"""Writes and opens results.nc and answer.nc."""
