"""Experiment files, tables and genotype files."""
