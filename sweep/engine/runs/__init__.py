"""Carries out runs in one process: their arguments, seeds and folders, and what they do besides returning."""
