"""Posterior draws for a model's parameters: by its likelihood where that is known, and else by simulation alone.

`question` is the way in, and `inquiry` chooses between the general method (`sampler`) and the `likelihood` folder.
A parameter's *share* is its quantile in its prior, and its *score* is the standard normal value with that quantile.
Stored calibrations are resumed by working their rounds out again, so the points proposed must stay the same to the bit.

For other folders: `fit_check`, `observed`, `question`.
"""
