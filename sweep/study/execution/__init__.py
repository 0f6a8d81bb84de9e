"""Carries a checked request out in a results folder."""
