"""Chooses the places of each round, and those to recommend. Start at `inquiry.OptimisationInquiry`.

For other folders: `inquiry`, `ranking`.
"""
