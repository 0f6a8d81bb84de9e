"""Reads what users give (experiment files, tables and genotypes), and exports tables.

For other folders: `configuration`, `genotypes`, `tables`, `text`.
"""
