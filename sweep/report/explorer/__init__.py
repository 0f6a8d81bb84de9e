"""The interactive part of the report. Python computes every number, and the page's scripts only choose and draw.

For other folders: `embedding`.
"""
