"""A module for each format of genotypes."""
