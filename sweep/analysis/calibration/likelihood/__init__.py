"""Calibration when the model does not draw, so that `error` gives the likelihood."""
