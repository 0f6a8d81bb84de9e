"""What `schaefer` derives from a posterior: status, projections, checks and warnings."""
