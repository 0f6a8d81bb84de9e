"""Chooses the figures that suit a result, draws them and saves them.

For other folders: `estimates`, `outputs`, `pictures`, `selection`, `sensitivity`.
"""
