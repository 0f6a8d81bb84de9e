"""Statistics along the last axis that skip NaN and keep infinities, without numpy's warnings or its loops."""

import numpy as np


def mean_and_sd(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the mean, the sample standard deviation and the count."""
    present = ~np.isnan(values)
    complete = present.all()
    n = np.full(values.shape[:-1], values.shape[-1]) if complete else np.count_nonzero(present, axis=-1)
    with np.errstate(all="ignore"):
        mean = (values if complete else np.where(present, values, 0)).sum(axis=-1) / n
        deviations = values - mean[..., None]
        if not complete:
            deviations[~present] = 0
        # The second pass takes out the rounding of the first, so that equal values have an sd of exactly zero.
        drift = deviations.sum(axis=-1) / n
        squares = np.einsum("...i,...i->...", deviations, deviations) - n * drift**2
        sd = np.sqrt(np.maximum(squares, 0) / np.maximum(n - 1, 0))
        return np.where(np.isfinite(drift), mean + drift, mean), np.where(n > 1, sd, np.nan), n


def quantiles_of_sorted(ordered: np.ndarray, n: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Returns quantiles along a new last axis, interpolated as in numpy and R (type 7).

    Only the first `n` values of each row count, since NaN sorts last.
    """
    if not ordered.shape[-1]:
        return np.full(np.broadcast_shapes((*n.shape, 1), levels.shape), np.nan)
    position = np.maximum(n - 1, 0)[..., None] * levels
    below = np.take_along_axis(ordered, np.floor(position).astype(np.intp), axis=-1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(np.intp), axis=-1)
    weight = position % 1
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below * (1 - weight) + above * weight)
