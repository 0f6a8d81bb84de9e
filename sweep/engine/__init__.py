"""Seeds, batches, scheduling on Dask and starting clusters."""
