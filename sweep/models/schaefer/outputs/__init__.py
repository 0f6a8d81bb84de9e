"""What `schaefer` derives from a posterior: status, projections, checks and warnings.

For other folders: `cautions`, `projections`, `status`, `suitability`.
"""
