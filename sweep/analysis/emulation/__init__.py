"""A Gaussian process in the place of the model, and Sobol indices from it.

`kernel` and `process` are the Gaussian process by itself, on plain arrays: start at `process.fit_process`. `variances`
integrates a fitted surface over the factors' distributions (`margins`). The other modules apply them to a result.

For other folders: `cautions`, `dependence`, `emulator`, `fitting`, `kernel`, `margins`, `process`, `sample`.
"""
