"""Assembles report.html."""
