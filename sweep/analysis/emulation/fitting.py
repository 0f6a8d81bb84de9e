"""Emulates the numbers of one output, such as its years, and finds their indices. Arrays in, arrays out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from sweep.analysis.emulation.kernel import fit_kernel
from sweep.analysis.emulation.margins import NODES, Margin
from sweep.analysis.emulation.process import Process, Surface
from sweep.analysis.emulation.sample import Sample
from sweep.analysis.emulation.variances import Variances

_MOST_KERNELS = 12
_ALIKE = 0.95  # columns that correlate so well share a kernel
_COLUMNS_AT_A_TIME = 256
_QUADRATURE_ERROR = 0.25 / NODES
DIAGNOSTICS = ("explained", "weighty", "skewness")  # measures that serve only the warnings


@dataclass(frozen=True, eq=False)
class Fit:
    """The emulators of all the columns of one output, with their indices and diagnostics."""

    surfaces: list[tuple[np.ndarray, Surface]]  # with the columns that each stands for
    constants: np.ndarray  # the value of each column that never varies, or else NaN
    measures: dict[str, np.ndarray]  # (column, ...)


@dataclass(frozen=True, eq=False)
class Shares:
    """How the variance of each column of a surface is shared among the groups of factors."""

    variance: np.ndarray
    indices: dict[str, tuple[np.ndarray, np.ndarray]]  # estimates and standard errors, as (group or pair, column)
    error: float = 0.0  # that any index may have besides


@dataclass(frozen=True)
class IndexMethod:
    """A way to share out the variance of a fitted process."""

    name: str  # as `sweep.sensitivity` takes it
    indices: tuple[str, ...]
    shares: Callable[[Process, Sample], Shares]
    takes_dependence: bool = False


def _sobol_shares(process: Process, sample: Sample) -> Shares:
    variances = Variances(process.surface, sample.margins, list(sample.groups.values()))
    weights = process.surface.weights
    whole = variances.whole()
    variance = np.maximum(np.sum(weights * whole, axis=0), 1e-300)
    indices = {}
    for name, parts in (("S1", variances.first_order()), ("ST", variances.total()), ("S2", variances.second_order())):
        estimates, errors = [], []
        for part in parts:
            index = np.clip(np.sum(weights * part, axis=0) / variance, 0, 1)
            estimates.append(index)
            errors.append(process.standard_errors(2 * (part - index * whole) / variance))
        shape = (-1, len(variance))
        indices[name] = (np.reshape(estimates, shape), np.reshape(errors, shape))
    return Shares(variance, indices)


SOBOL = IndexMethod("emulator", ("S1", "ST", "S2"), _sobol_shares)


def least_points(sample: Sample) -> int:
    """Returns the fewest points that an emulator of these factors can be fitted to."""
    return max(10, 2 * len(sample.margins) + 2)


def fit_columns(
    sample: Sample, means: np.ndarray, noise: np.ndarray, level: float, least: int, method: IndexMethod = SOBOL
) -> Fit:
    """Emulates each column that varies and has values at `least` points or more.

    `means` over replicates, and the variances of their `noise`, are (point, column) and NaN where unknown.
    """
    known = np.isfinite(means)
    counts = known.sum(axis=0)
    lowest = np.where(known, means, np.inf).min(axis=0)
    highest = np.where(known, means, -np.inf).max(axis=0)
    constant = (counts >= least) & (highest - lowest <= 1e-13 * np.abs(highest))
    measures = _blank_measures(means.shape[1], len(sample.groups), method)
    varying = np.flatnonzero((counts >= least) & ~constant)
    surfaces = []
    with threadpool_limits(1):  # the same digits on any number of cores
        for leader, followers in _families(means, varying):
            kernel = fit_kernel(sample.points[known[:, leader]], means[known[:, leader], leader], sample.ordered)
            for rows, alike in _by_gaps(known, followers):
                process = Process(kernel, sample.points[rows], means[rows][:, alike], sample.blocks[rows])
                surfaces.append((alike, process.surface))
                shares = method.shares(process, sample)
                measured = _measures(process, shares, sample, means[rows][:, alike], noise[rows][:, alike], level)
                for name, values in measured.items():
                    measures[name][alike] = values
    for column in np.flatnonzero(counts >= least):
        measures["unseen_share"][column] = unseen_share(len(np.unique(sample.blocks[known[:, column]])), level)
    return Fit(surfaces, np.where(constant, highest, np.nan), measures | {"n": counts, "constant": constant})


def _blank_measures(columns: int, groups: int, method: IndexMethod) -> dict[str, np.ndarray]:
    measures = {}
    for name in method.indices:
        shape = (groups, groups) if name == "S2" else (groups,)
        for end in ("", "_low", "_high"):
            measures[name + end] = np.full((columns, *shape), np.nan)
    return measures | {name: np.full(columns, np.nan) for name in ("Q2", "unseen_share", *DIAGNOSTICS)}


def unseen_share(independent_points: int, level: float) -> float:
    """Returns the size of a region that so many random points all miss with probability 1 − level.

    It is about 3 / n at 95%.
    """
    return float(1 - (1 - level) ** (1 / independent_points))


def _families(means: np.ndarray, columns: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yields each column to fit a kernel to, with the columns that will share that kernel.

    These leaders are as unlike each other as can be, and each column follows the one that it resembles most.
    """
    if not len(columns):
        return
    scores = np.nan_to_num(means[:, columns] - np.nanmean(means[:, columns], axis=0))
    scores /= np.abs(scores).max(axis=0)
    scores /= np.linalg.norm(scores, axis=0)
    leaders = [len(columns) - 1]
    likeness = [np.abs(scores[:, -1] @ scores)]
    while len(leaders) < _MOST_KERNELS:
        nearest = np.max(likeness, axis=0)
        if not nearest.min() < _ALIKE:
            break
        leaders.append(int(nearest.argmin()))
        likeness.append(np.abs(scores[:, leaders[-1]] @ scores))
    for number, leader in enumerate(leaders):
        yield columns[leader], columns[np.argmax(likeness, axis=0) == number]


def _by_gaps(known: np.ndarray, columns: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields the points that have values, with some of the columns that have them at just those points."""
    alike: dict[bytes, list[int]] = {}
    for column in columns:
        alike.setdefault(known[:, column].tobytes(), []).append(column)
    for group in alike.values():
        for start in range(0, len(group), _COLUMNS_AT_A_TIME):
            yield known[:, group[0]], np.array(group[start : start + _COLUMNS_AT_A_TIME])


def _measures(
    process: Process, shares: Shares, sample: Sample, means: np.ndarray, noise: np.ndarray, level: float
) -> dict[str, np.ndarray]:
    """Returns a process's diagnostics, and its indices with their intervals.

    The share of the variance that the emulator misses may belong to any index, so it widens them all.
    """
    z = stats.norm.ppf((1 + level) / 2)
    variance = shares.variance

    count = len(means)
    squares = (means - means.mean(axis=0)) ** 2
    usual_noise = np.nansum(noise, axis=0) / np.maximum(np.isfinite(noise).sum(axis=0), 1)
    noise = np.where(np.isnan(noise), usual_noise, noise)
    excess = process.errors**2 - noise
    misfit = np.maximum(excess.mean(axis=0), 0)
    misfit_error = np.sqrt(np.sum(process.by_block(excess - excess.mean(axis=0)) ** 2, axis=0)) / count
    signal = np.maximum(squares.mean(axis=0) - noise.mean(axis=0), 1e-300)

    def explained(missed: np.ndarray) -> np.ndarray:
        # The factors may span less than the sample, where the same error counts for more.
        return np.minimum(1 - np.minimum(missed, signal) / signal, variance / (variance + missed))

    surely_explained = explained(misfit + stats.norm.ppf(level) * misfit_error)
    floor = max([_QUADRATURE_ERROR, *(2 / len(margin.sampled) for margin in sample.margins if _is_rough(margin))])
    floor += shares.error + sum(margin.bound_error for margin in sample.margins)
    measures = {
        "Q2": 1 - np.sum(process.errors**2, axis=0) / squares.sum(axis=0),
        "explained": explained(misfit),
        "weighty": 1 / np.sum((squares / squares.sum(axis=0)) ** 2, axis=0),
        "skewness": np.mean(((means - means.mean(axis=0)) / np.sqrt(squares.mean(axis=0))) ** 3, axis=0),
    }
    for name, (estimates, errors) in shares.indices.items():
        margin = z * errors + floor
        least = surely_explained * estimates
        limits = {"": estimates, "_low": least - margin, "_high": least + 1 - surely_explained + margin}
        for end, limit in limits.items():
            values = np.clip(limit, 0, 1).T
            measures[name + end] = _as_square(values, len(sample.groups)) if name == "S2" else values
    return measures


def _is_rough(margin: Margin) -> bool:
    """Tells whether a distribution is continuous and known only from its sample."""
    return margin.is_guessed and margin.sampled.dtype.kind == "f" and len(margin.sampled) > 12


def _as_square(pairs: np.ndarray, groups: int) -> np.ndarray:
    square = np.full((len(pairs), groups, groups), np.nan)
    first, second = np.triu_indices(groups, 1)
    square[:, first, second] = square[:, second, first] = pairs
    return square
