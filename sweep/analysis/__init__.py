"""Summaries, sensitivity and estimator performance: xarray in, xarray out."""
