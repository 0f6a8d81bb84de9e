"""Sensitivity indices from a `Response`: arrays shaped (cell), (cell, factor) or (cell, factor, factor).

On complete data without replicates, the Morris and Sobol indices equal SALib's. They are computed here as means of one
term for each block, which lets every cell drop its own blocks and remove its own noise, and gives intervals with no
bootstrap.
"""

import numpy as np
import pandas as pd

from sweep.analysis.sensitivity.caveats import WEIGHTY
from sweep.analysis.sensitivity.layout import Layout
from sweep.analysis.sensitivity.response import Response, half_width
from sweep.analysis.statistics import mean_and_sd
from sweep.design.labels import CHANGE, DIRECTION

Indices = dict[str, np.ndarray]


def _over_blocks(terms: np.ndarray, whole: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the mean, sd and count of terms shaped (cell, block, k), over the blocks that are `whole`."""
    return mean_and_sd(np.ascontiguousarray(np.where(whole[..., None], terms, np.nan).swapaxes(1, 2)))


def morris(response: Response, layout: Layout, level: float) -> Indices:
    """Returns the elementary effects (Morris 1991) and the mean of their sizes (Campolongo et al. 2007)."""
    order = np.argsort(layout.changed[:, 1:], axis=1)
    change, direction = (
        np.take_along_axis(layout.columns[name][layout.rows[:, 1:]], order, 1) for name in (CHANGE, DIRECTION)
    )

    def effects(means: np.ndarray) -> np.ndarray:
        return np.take_along_axis(np.diff(means), order[None], axis=2) / change

    whole = ~np.isnan(response.mean).any(axis=2)
    elementary_effects = effects(response.mean)
    elementary_effects[response.constant] = 0
    mu, sigma, _ = _over_blocks(elementary_effects * np.where(direction == 0, np.nan, direction), whole)
    mu_star, spread, n = _over_blocks(np.abs(elementary_effects), whole)
    indices = {
        "mu": mu,
        "mu_star": mu_star,
        "mu_star_conf": half_width(spread / np.sqrt(n), n - 1, level),
        "sigma": sigma,
    }
    if response.replicated:
        indices["noise_floor"] = _over_blocks(np.abs(effects(response.noise_alone())), whole)[0]
        indices["noise_share"] = response.noise_share()
    return indices | {"n": whole.sum(axis=1)}


def sobol(response: Response, layout: Layout, level: float) -> Indices:
    """Returns Sobol indices: first order by Saltelli et al. (2010), total by Jansen (1999), second by Saltelli (2002).

    Each is a mean of products of noisy means. Taking off the covariance of their errors leaves an unbiased estimate
    of the product of the true means.
    """
    count = len(layout.factors)
    # The steps of a block, named for the papers' matrices A, AB, BA and B.
    a = slice(0, 1)
    ab = slice(1, count + 1)
    ba = slice(count + 1, -1)
    b = slice(-1, None)
    has_second_order = layout.rows.shape[1] > count + 2

    total_error = response.error_of_difference(a, ab)
    variance_error = response.error_of_difference(a, b) / 2
    first_error = response.error_covariance(b, ab) - response.error_covariance(b, a)
    whole = ~np.isnan(response.mean[..., ab] + total_error + variance_error + first_error).any(axis=2)
    whole &= ~np.isnan(response.mean).any(axis=2)
    if has_second_order:
        least_replicates = 2 if response.replicated else 1
        whole &= (response.count[:, :, ba] >= least_replicates).all(axis=2)

    y = _centred(response.mean, whole)
    squares = (_centred(y[..., [0, -1]], whole) ** 2).mean(axis=2, keepdims=True)
    variance = _OutputVariance(response, squares, variance_error, whole, level)
    first_terms = y[..., b] * (y[..., ab] - y[..., a]) - first_error
    total_terms = ((y[..., a] - y[..., ab]) ** 2 - total_error) / 2

    indices: Indices = {}
    indices["S1"], indices["S1_conf"] = variance.share(first_terms)
    indices["ST"], indices["ST_conf"] = variance.share(total_terms)
    if has_second_order:
        indices |= _second_order(response, y, first_terms, variance)
    if response.replicated:
        noise = _over_blocks(response.noise[..., [0, -1]], whole)[0].mean(axis=1)
        indices["noise_share"] = noise / (noise + np.maximum(variance.estimate[:, 0], 0))
    # Kish's effective count of the blocks, weighted by what each adds to the variance.
    weights = np.where(whole, squares[..., 0], 0)
    indices[WEIGHTY] = 1 / ((weights / weights.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
    return indices | {"n": whole.sum(axis=1)}


def _centred(values: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return values - _over_blocks(values, whole)[0].mean(axis=1)[:, None, None]


class _OutputVariance:
    """The variance of the mean output with its noise taken off, of which Sobol indices are shares."""

    def __init__(
        self, response: Response, squares: np.ndarray, error: np.ndarray, whole: np.ndarray, level: float
    ) -> None:
        self._whole = whole
        self._level = level
        self._terms = squares - error
        variance, spread, n = _over_blocks(self._terms, whole)
        removed = _over_blocks(np.broadcast_to(error, self._terms.shape), whole)[0]
        margin = half_width(spread / np.sqrt(n), n - 1, level)
        is_lost_in_noise = (removed > 0) & (variance < removed) & (variance <= margin)
        largest = np.fmax.reduce(np.abs(response.mean), axis=(1, 2))[:, None]
        is_rounding = np.sqrt(variance + removed) <= 1e-13 * largest
        self.estimate = variance
        self._divisor = np.where(is_lost_in_noise | is_rounding | response.constant[:, None], np.nan, variance)

    def share(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the terms' mean as a share of the variance, and its interval's half-width by the delta method."""
        index = _over_blocks(terms, self._whole)[0] / self._divisor
        _, spread, n = _over_blocks(terms - index[:, None] * self._terms, self._whole)
        return index, half_width(spread / np.sqrt(n) / self._divisor, n - 1, self._level)


def _second_order(response: Response, y: np.ndarray, first_terms: np.ndarray, variance: _OutputVariance) -> Indices:
    """Returns `S2` and `S2_conf` from the centred means `y`, pairing each factor j with all the later ones."""
    count = first_terms.shape[-1]
    a = slice(0, 1)
    b = slice(-1, None)
    index, conf = np.full((2, len(y), count, count), np.nan)
    unrelated = y[..., a] * y[..., b] - response.error_covariance(a, b)
    for j in range(count - 1):
        ba_j = slice(count + 1 + j, count + 2 + j)
        ab_later = slice(j + 2, count + 1)
        closed = y[..., ba_j] * y[..., ab_later] - response.error_covariance(ba_j, ab_later) - unrelated
        pair_index, pair_conf = variance.share(closed - first_terms[..., j : j + 1] - first_terms[..., j + 1 :])
        index[:, j, j + 1 :] = index[:, j + 1 :, j] = pair_index
        conf[:, j, j + 1 :] = conf[:, j + 1 :, j] = pair_conf
    return {"S2": index, "S2_conf": conf}


def elasticity(response: Response, layout: Layout, level: float) -> Indices:
    """Returns finite differences about the baseline, which is step 0. A one-sided difference starts there."""
    steps = [np.flatnonzero(layout.changed[0] == number) for number in range(len(layout.factors))]
    start = [factor_steps[0] if len(factor_steps) > 1 else 0 for factor_steps in steps]
    end = [factor_steps[-1] for factor_steps in steps]
    x = np.array([layout.columns[name][layout.rows[0]] for name in layout.factors], float)
    x_change = x[np.arange(len(x)), end] - x[np.arange(len(x)), start]
    y = response.mean[:, 0]
    y_change = np.where(response.constant[:, None], 0, 1) * (y[:, end] - y[:, start])
    baseline = np.where(y[:, :1] == 0, np.nan, y[:, :1])
    indices = {"elasticity": y_change / baseline * x[:, 0] / x_change, "derivative": y_change / x_change}
    if response.replicated:
        ratio = y_change / baseline
        covariance = response.error_covariance
        with_baseline = (covariance(end, [0]) - covariance(start, [0]))[:, 0]
        variance = (
            response.error_of_difference(start, end)[:, 0]
            - 2 * ratio * with_baseline
            + ratio**2 * covariance([0], [0])[:, 0]
        )
        error = np.sqrt(np.maximum(variance, 0)) * np.abs(x[:, 0] / x_change / baseline)
        least = np.minimum(response.count[:, 0, start], response.count[:, 0, end])
        indices["elasticity_conf"] = half_width(error, least - 1, level)
    return indices | {"n": (~np.isnan(y_change + y[:, :1])).any(axis=1).astype(int)}


def lhs(response: Response, layout: Layout, level: float) -> Indices:
    """Returns partial rank correlations (Marino et al. 2008). Unordered choices are controlled for, and have none."""
    y = response.mean[..., 0]
    present = ~np.isnan(y)
    prcc, conf = np.full((2, len(y), len(layout.factors)), np.nan)
    explained = np.full(len(y), np.nan)
    cells_by_gaps: dict[bytes, list[int]] = {}
    for cell in np.flatnonzero(~response.constant).tolist():
        cells_by_gaps.setdefault(present[cell].tobytes(), []).append(cell)
    for cells in cells_by_gaps.values():
        kept = present[cells[0]]
        ranked = [_ranked(layout.columns[name][layout.rows[kept, 0]]) for name in layout.factors]
        x = np.hstack(ranked)
        freedom = len(x) - x.shape[1] - 1
        if freedom < 2 or not x.shape[1]:
            continue
        ranks = pd.DataFrame(y[cells][:, kept].T).rank().to_numpy()
        x, ranks = x - x.mean(axis=0), ranks - ranks.mean(axis=0)
        x /= np.linalg.norm(x, axis=0)
        inverse = np.linalg.pinv(x.T @ x, hermitian=True)
        slopes = inverse @ (x.T @ ranks)
        residual = ((ranks - x @ slopes) ** 2).sum(axis=0)
        total = (ranks**2).sum(axis=0)
        scaled_slopes = slopes / np.sqrt(np.diag(inverse))[:, None]
        # The small term keeps rounding errors from correlating when the fit is perfect.
        partial = scaled_slopes / np.sqrt(scaled_slopes**2 + residual + 1e-18 * total)
        widths = np.array([columns.shape[1] for columns in ranked])
        prcc[np.ix_(cells, widths == 1)] = partial[np.cumsum(widths)[widths == 1] - 1].T
        conf[cells] = half_width((1 - prcc[cells] ** 2) / np.sqrt(freedom), np.array(freedom), level)
        explained[cells] = 1 - residual / total
    noise = {"noise_share": response.noise_share()} if response.replicated else {}
    return {"PRCC": prcc, "PRCC_conf": conf, "R2": explained} | noise | {"n": present.sum(axis=1)}


def _ranked(values: np.ndarray) -> np.ndarray:
    """Returns a column of ranks for numbers, or for text an indicator of each value but the alphabet's first."""
    if values.dtype.kind in "biuf" and len(np.unique(values)) > 1:
        return pd.DataFrame(values).rank().to_numpy()
    return (values[:, None] == np.unique(values)[1:]).astype(float)
