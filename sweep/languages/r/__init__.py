"""Runs R functions as models, with one R process for each slot.

For other folders: `function`, `messages`, `parser`, `saved`.
"""
