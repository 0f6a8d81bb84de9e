"""Sensitivity indices of a sampled design."""
