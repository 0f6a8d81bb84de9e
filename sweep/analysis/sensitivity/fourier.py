"""eFAST indices. SALib splits the variance along each search curve, and the curves of each factor are pooled here."""

import warnings

import numpy as np

from sweep.analysis.sensitivity.caveats import MISSED
from sweep.analysis.sensitivity.estimators import Indices
from sweep.analysis.sensitivity.layout import Layout
from sweep.analysis.sensitivity.response import Response, half_width
from sweep.analysis.statistics import mean_and_sd
from sweep.design.labels import FAST_HARMONICS

_BINS = 16


def fast(response: Response, layout: Layout, level: float) -> Indices:
    """Returns `S1` and `ST` with their intervals, and as floors the upper limits of the dummy's (Marino et al. 2008).

    SALib's own intervals are not used, since its manual calls them unreliable. These come from the spread of curves.
    """
    means = response.mean
    noise = response.noise_alone() if response.replicated else np.zeros_like(means)
    whole = ~np.isnan(means + noise).any(axis=2)
    means = np.where(whole[..., None], means, np.nan)
    # What noise alone puts at each frequency is taken off, which leaves the variances of the mean response.
    first, total = _partial_variances(means, whole) - _partial_variances(noise, whole)

    count = len(layout.factors)
    quick_factor = layout.changed.max(axis=1)
    shape = (len(means), count + 1)
    estimates = {name: np.full(shape, np.nan) for name in ("S1", "S1_conf", "ST", "ST_conf")}
    for number in (*range(count), -1):  # the dummy is last
        curves = quick_factor == number
        variance = _variances(means[:, curves], noise[:, curves], level)
        variance[response.constant] = np.nan
        for name, part in (("S1", first), ("ST", total)):
            estimates[name][:, number], estimates[f"{name}_conf"][:, number] = _share(part[:, curves], variance, level)

    indices = {name: values[:, :count] for name, values in estimates.items()}
    for name in ("S1", "ST"):
        indices[f"{name}_floor"] = estimates[name][:, -1] + estimates[f"{name}_conf"][:, -1]
    binned = np.column_stack([_binned_variance(means, layout.columns[name][layout.rows]) for name in layout.factors])
    overall_variance = mean_and_sd(_variances(means, noise, level))[0]
    indices[MISSED] = binned / overall_variance[:, None] - indices["S1"] - indices["S1_conf"]
    if response.replicated:
        indices["noise_share"] = response.noise_share()
    return indices | {"n": whole.sum(axis=1)}


def _partial_variances(values: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Returns the first-order and the total variance due to each curve's quick factor, shaped (2, cell, curve)."""
    variance = values.var(axis=2)
    varies = whole & (variance > 0)
    shares = np.zeros((2, *whole.shape))
    if varies.any():
        shares[:, varies] = _salib_shares(values[varies])
    return np.where(whole, shares * variance, np.nan)


def _salib_shares(curves: np.ndarray) -> np.ndarray:
    """Returns SALib's S1 and ST of each row. It treats every curve by itself, so all can go in one call."""
    from SALib.analyze.fast import analyze

    problem = {"num_vars": len(curves), "names": [f"curve {number}" for number in range(len(curves))]}
    # Its bootstrap cannot be turned off, and draws from the user's global generator.
    state = np.random.get_state()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FAST confidence intervals")
            result = analyze(problem, curves.ravel(), M=FAST_HARMONICS, num_resamples=2)
    finally:
        np.random.set_state(state)
    return np.array([result["S1"], result["ST"]])


def _variances(means: np.ndarray, noise: np.ndarray, level: float) -> np.ndarray:
    """Returns each curve's variance about the mean of all, less the noise; or NaN if noise hides the response."""
    centre = mean_and_sd(means.reshape(len(means), -1))[0]
    removed = (noise**2).mean(axis=2)
    variances = ((means - centre[:, None, None]) ** 2).mean(axis=2) - removed
    variance, spread, n = mean_and_sd(variances)
    margin = half_width(spread / np.sqrt(n), n - 1, level)
    is_lost_in_noise = (variance < mean_and_sd(removed)[0]) & (variance <= 2 * margin)
    return np.where(is_lost_in_noise[:, None], np.nan, variances)


def _share(parts: np.ndarray, variances: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the ratio of the means over curves, and its interval's half-width by the delta method."""
    variance = mean_and_sd(variances)[0]
    share = mean_and_sd(parts)[0] / variance
    _, spread, n = mean_and_sd(parts - share[:, None] * variances)
    return share, half_width(spread / np.sqrt(n) / variance, n - 1, level)


def _binned_variance(means: np.ndarray, factor_values: np.ndarray) -> np.ndarray:
    """Returns the variance between bins of a factor: a check on S1 that needs no harmonics, and so sees steps."""
    distinct, rank = np.unique(factor_values.ravel(), return_inverse=True)
    bins = rank * min(_BINS, len(distinct)) // len(distinct)
    variances = np.full(len(means), np.nan)
    for cell, values in enumerate(means.reshape(len(means), -1)):
        present = ~np.isnan(values)
        if not present.any():
            continue
        centred = values[present] - values[present].mean()
        counts = np.bincount(bins[present])
        bin_means = np.bincount(bins[present], centred) / np.maximum(counts, 1)
        between = np.average(bin_means**2, weights=counts)
        by_chance = (centred.var() - between) * len(counts) / len(centred)
        variances[cell] = between - by_chance
    return variances
