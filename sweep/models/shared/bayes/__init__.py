"""What the Bayesian models share: sampling, diagnostics, and the summary and saving of a posterior.

For other folders: `diagnostics`, `findings`, `joint`, `options`, `posterior`, `rotation`, `sampler`, `whitening`.
"""
