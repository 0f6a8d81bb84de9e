"""Effective population size: life tables, simulation, and estimates from genotypes."""
