"""What `multispecies` reads and assumes.

For other folders: `community`, `problem`, `stocks`.
"""
