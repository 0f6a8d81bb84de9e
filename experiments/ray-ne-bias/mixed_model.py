"""Table 2 of chapter 5: log Ne on sample size and census size, with a random effect of each simulated population."""

import numpy as np


def fit(logs):
    """Fits the model to logs along (N, sample size, population, draw).

    It uses moments, which equal REML's estimates if few values are missing. Returns the (df, F) of each fixed effect,
    the variance among the populations of each N, and the residual variance.
    """
    censuses, sizes, populations, _ = logs.shape
    count = np.isfinite(logs).sum()
    cells = np.nanmean(logs, axis=(2, 3))
    deviations = logs - cells[:, :, None, None]
    population_effects = np.nanmean(deviations, axis=(1, 3))
    squares = np.nansum((deviations - population_effects[:, None, :, None]) ** 2)
    residual = squares / (count - censuses * (sizes + populations - 1))
    among = population_effects.var(axis=1, ddof=1)
    # Sample sizes are compared within populations, and census sizes between them.
    by_census = cells.mean(axis=1)
    by_size = cells.mean(axis=0) - cells.mean()
    per_cell = count / cells.size / residual
    weights = populations / among
    sums = {
        "sample size": (sizes - 1, per_cell * censuses * (by_size**2).sum()),
        "census size": (censuses - 1, weights @ (by_census - np.average(by_census, weights=weights)) ** 2),
        "both": ((sizes - 1) * (censuses - 1), per_cell * ((cells - by_census[:, None] - by_size) ** 2).sum()),
    }
    effects = {name: (df, total / df) for name, (df, total) in sums.items() if df}
    return effects, np.maximum(0, among - residual * population_effects.size / count), residual
