"""Genetic and demographic connectivity of a metapopulation (Marandel et al. 2018)."""
