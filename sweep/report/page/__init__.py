"""Assembles report.html from the findings, tables, figures and explorer.

For other folders: `build`, `inventory`.
"""
