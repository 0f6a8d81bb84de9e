"""The numerical work of `multispecies`: its compiled log density, and the fits together or species by species.

For other folders: `fit`, `separate`.
"""
