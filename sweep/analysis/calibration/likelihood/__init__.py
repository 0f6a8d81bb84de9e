"""Calibration when the model does not draw, so that `error` gives the likelihood.

`search` finds the modes of a `target` density. Around each, a `region` interpolates the outputs and lets `walkers`
sample the result. `sampler` shares the runs between them, and `conclusion` gives the posterior.

For other folders: `conclusion`, `sampler`, `target`.
"""
