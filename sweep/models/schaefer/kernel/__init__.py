"""The numerical work of `schaefer`: its compiled log density, and the sampling of it.

For other folders: `fit`, `priors`, `production`.
"""
