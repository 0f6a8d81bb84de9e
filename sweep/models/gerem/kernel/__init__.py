"""The numerical work of `gerem`: its compiled log density, and the sampling of it.

For other folders: `fit`.
"""
