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
    """The mean, sd and count over whole blocks of terms shaped (cell, block, k)."""
    return mean_and_sd(np.ascontiguousarray(np.where(whole[..., None], terms, np.nan).swapaxes(1, 2)))


def morris(response: Response, layout: Layout, level: float) -> Indices:
    """Elementary effects (Morris 1991) and the mean of their sizes (Campolongo et al. 2007)."""
    order = np.argsort(layout.changed[:, 1:], axis=1)
    change, direction = (
        np.take_along_axis(layout.columns[name][layout.rows[:, 1:]], order, 1) for name in (CHANGE, DIRECTION)
    )

    def effects(means: np.ndarray) -> np.ndarray:
        return np.take_along_axis(np.diff(means), order[None], axis=2) / change

    found, whole = effects(response.mean), ~np.isnan(response.mean).any(axis=2)
    found[response.constant] = 0
    mu, sigma, _ = _over_blocks(found * np.where(direction == 0, np.nan, direction), whole)
    mu_star, spread, n = _over_blocks(np.abs(found), whole)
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
    """First order as in Saltelli et al. (2010), total as in Jansen (1999), second order as in Saltelli (2002).

    Each is a mean of products of noisy means. Taking off the covariance of their errors leaves an unbiased estimate
    of the product of the true means.
    """
    count, covariance = len(layout.factors), response.error_covariance
    A, AB, BA, B = slice(0, 1), slice(1, count + 1), slice(count + 1, -1), slice(-1, None)
    second_order = layout.rows.shape[1] > count + 2
    total_error, variance_error = response.error_of_difference(A, AB), response.error_of_difference(A, B) / 2
    first_error = covariance(B, AB) - covariance(B, A)
    whole = ~np.isnan(response.mean[..., AB] + total_error + variance_error + first_error).any(axis=2)
    whole &= ~np.isnan(response.mean).any(axis=2)
    if second_order:
        whole &= (response.count[:, :, BA] > response.replicated).all(axis=2)

    y = response.mean - _over_blocks(response.mean, whole)[0].mean(axis=1)[:, None, None]
    ends = y[..., [0, -1]]
    ends = ends - _over_blocks(ends, whole)[0].mean(axis=1)[:, None, None]
    variance_terms = (ends**2).mean(axis=2, keepdims=True) - variance_error
    variance, spread, n = _over_blocks(variance_terms, whole)
    removed = _over_blocks(np.broadcast_to(variance_error, variance_terms.shape), whole)[0]
    drowned = (removed > 0) & (variance < removed) & (variance <= half_width(spread / np.sqrt(n), n - 1, level))
    flat = np.sqrt(variance + removed) <= 1e-13 * np.fmax.reduce(np.abs(response.mean), axis=(1, 2))[:, None]
    divisor = np.where(drowned | flat | response.constant[:, None], np.nan, variance)

    def share(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A ratio of two means, with its interval by the delta method."""
        index = _over_blocks(terms, whole)[0] / divisor
        _, spread, n = _over_blocks(terms - index[:, None] * variance_terms, whole)
        return index, half_width(spread / np.sqrt(n) / divisor, n - 1, level)

    first = y[..., B] * (y[..., AB] - y[..., A]) - first_error
    indices = dict(
        zip(
            ["S1", "S1_conf", "ST", "ST_conf"],
            [*share(first), *share(((y[..., A] - y[..., AB]) ** 2 - total_error) / 2)],
            strict=True,
        )
    )
    if second_order:
        indices["S2"], indices["S2_conf"] = np.full((2, len(y), count, count), np.nan)
        unrelated = y[..., A] * y[..., B] - covariance(A, B)
        for j in range(count - 1):
            BA_j, AB_later = slice(count + 1 + j, count + 2 + j), slice(j + 2, count + 1)
            closed = y[..., BA_j] * y[..., AB_later] - covariance(BA_j, AB_later) - unrelated
            for name, values in zip(
                ("S2", "S2_conf"), share(closed - first[..., j : j + 1] - first[..., j + 1 :]), strict=True
            ):
                indices[name][:, j, j + 1 :] = indices[name][:, j + 1 :, j] = values
    if response.replicated:
        noise = _over_blocks(response.noise[..., [0, -1]], whole)[0].mean(axis=1)
        indices["noise_share"] = noise / (noise + np.maximum(variance[:, 0], 0))
    # Kish's effective count of the blocks, weighted by what each adds to the variance.
    weights = np.where(whole, (ends**2).mean(axis=2), 0)
    indices[WEIGHTY] = 1 / ((weights / weights.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
    return indices | {"n": whole.sum(axis=1)}


def elasticity(response: Response, layout: Layout, level: float) -> Indices:
    """Finite differences about the baseline, which is step 0. A one-sided difference starts there."""
    steps = [np.flatnonzero(layout.changed[0] == number) for number in range(len(layout.factors))]
    start, end = [own[0] if len(own) > 1 else 0 for own in steps], [own[-1] for own in steps]
    x = np.array([layout.columns[name][layout.rows[0]] for name in layout.factors], float)
    run = x[np.arange(len(x)), end] - x[np.arange(len(x)), start]
    y = response.mean[:, 0]
    rise = np.where(response.constant[:, None], 0, 1) * (y[:, end] - y[:, start])
    baseline = np.where(y[:, :1] == 0, np.nan, y[:, :1])
    indices = {"elasticity": rise / baseline * x[:, 0] / run, "derivative": rise / run}
    if response.replicated:
        ratio, covariance = rise / baseline, response.error_covariance
        with_baseline = (covariance(end, [0]) - covariance(start, [0]))[:, 0]
        variance = (
            response.error_of_difference(start, end)[:, 0]
            - 2 * ratio * with_baseline
            + ratio**2 * covariance([0], [0])[:, 0]
        )
        error = np.sqrt(np.maximum(variance, 0)) * np.abs(x[:, 0] / run / baseline)
        least = np.minimum(response.count[:, 0, start], response.count[:, 0, end])
        indices["elasticity_conf"] = half_width(error, least - 1, level)
    return indices | {"n": (~np.isnan(rise + y[:, :1])).any(axis=1).astype(int)}


def lhs(response: Response, layout: Layout, level: float) -> Indices:
    """Partial rank correlations (Marino et al. 2008). Unordered choices are controlled for, and have none."""
    y = response.mean[..., 0]
    present = ~np.isnan(y)
    prcc, conf = np.full((2, len(y), len(layout.factors)), np.nan)
    explained = np.full(len(y), np.nan)
    alike: dict[bytes, list[int]] = {}
    for cell in np.flatnonzero(~response.constant).tolist():
        alike.setdefault(present[cell].tobytes(), []).append(cell)
    for cells in alike.values():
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
        residual, total = ((ranks - x @ slopes) ** 2).sum(axis=0), (ranks**2).sum(axis=0)
        own = slopes / np.sqrt(np.diag(inverse))[:, None]
        # The small term keeps rounding errors from correlating when the fit is perfect.
        partial = own / np.sqrt(own**2 + residual + 1e-18 * total)
        widths = np.array([columns.shape[1] for columns in ranked])
        prcc[np.ix_(cells, widths == 1)] = partial[np.cumsum(widths)[widths == 1] - 1].T
        conf[cells] = half_width((1 - prcc[cells] ** 2) / np.sqrt(freedom), np.array(freedom), level)
        explained[cells] = 1 - residual / total
    noise = {"noise_share": response.noise_share()} if response.replicated else {}
    return {"PRCC": prcc, "PRCC_conf": conf, "R2": explained} | noise | {"n": present.sum(axis=1)}


def _ranked(values: np.ndarray) -> np.ndarray:
    """One column of ranks for numbers; for text, an indicator of each value but the first in the alphabet."""
    if values.dtype.kind in "biuf" and len(np.unique(values)) > 1:
        return pd.DataFrame(values).rank().to_numpy()
    return (values[:, None] == np.unique(values)[1:]).astype(float)
