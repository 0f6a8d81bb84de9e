"""Any statistic's crossing as that of a mean: a quantile by the runs above the target, a spread by squares."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from sweep.errors import InputError, suggest

Statistic = str | float
Family = Literal["level", "share", "square"]
_NAMED = {"mean": "mean", "sd": "sd", "CV": "CV", "median": 0.5}
_LEAST_BLOCK = 12
_ENOUGH_REPLICATES = 5


def read_statistic(statistic: Any, target: Any) -> Statistic:
    """Checks a statistic and its target, and returns "mean", "sd", "CV" or the level of a quantile."""
    if isinstance(target, bool) or not isinstance(target, Real) or not np.isfinite(float(target)):
        raise InputError(f"target: {target!r} is not allowed: give a finite number, or for a yes-or-no output a share")
    if isinstance(statistic, Real) and 0 < float(statistic) < 1:
        return float(statistic)
    if not isinstance(statistic, str) or statistic not in _NAMED:
        raise InputError(
            f"statistic: {statistic!r} is not allowed: {suggest(str(statistic), _NAMED)} or give a quantile, as 0.9"
        )
    if statistic in ("sd", "CV") and float(target) <= 0:
        raise InputError(f"target: {target!r} is not allowed: the {statistic} is positive")
    return _NAMED[statistic]  # type: ignore[return-value]


def in_words(statistic: Statistic, output: str) -> str:
    """Names a statistic of an output, as in "the 0.9 quantile of catch"."""
    name = statistic if isinstance(statistic, str) else f"{statistic:g} quantile"
    return f"the {name} of {output}"


@dataclass(frozen=True, eq=False)
class Response:
    """The runs in the order of their places, transformed so that only their mean matters.

    The statistic is above its target where the mean of `values` is above `target`.
    """

    places: np.ndarray  # from 0 to 1 over the range
    values: np.ndarray
    target: float
    family: Family
    noise: np.ndarray  # the variance of each value, roughly, from its neighbours
    drift: np.ndarray  # for a CV, each run's relative pull on the mean that it is divided by
    clusters: list[np.ndarray]  # labellings of runs whose errors may go together


def response_of(
    places: np.ndarray, outputs: np.ndarray, statistic: Statistic, target: float, clusters: list[np.ndarray]
) -> Response:
    """Transforms runs for a statistic. `outputs` has no NaN, and is finite unless the statistic is a quantile."""
    order = np.argsort(places, kind="stable")
    places = places[order]
    values = outputs[order].astype(float)
    drift = np.zeros(len(order))
    family: Family = "level"
    if not isinstance(statistic, str):
        family = "share"
        values = (values > target).astype(float)
        target = 1 - statistic
    elif statistic != "mean":
        family = "square"
        means, residuals = smoothed(places, values, degree=2)
        if statistic == "CV":  # bounded, for the places where the mean is about 0
            residuals = drift = residuals / np.maximum(np.abs(means), np.abs(residuals) / (50 * target) + 1e-300)
        values = residuals**2
        target = target**2
    elif np.isin(values, (0, 1)).all() and 0 < target < 1:
        family = "share"
    noise = _local_variances(places, values, degree=2 if family == "level" else 0)
    return Response(places, values, float(target), family, noise, drift, [labels[order] for labels in clusters])


def _local_variances(places: np.ndarray, values: np.ndarray, degree: int) -> np.ndarray:
    """Returns, for each run, the variance of its block about a polynomial."""
    squares = smoothed(places, values, degree)[1] ** 2
    variances = np.empty(len(values))
    for block in _blocks(places):
        variances[block] = squares[block].mean()
    return variances


def _blocks(places: np.ndarray) -> list[slice]:
    """Splits runs into blocks of neighbours. Those at one place stay together, and alone if they are enough."""
    starts = np.flatnonzero(np.diff(places, prepend=-np.inf))
    size = max(_LEAST_BLOCK, round(1.5 * len(places) ** 0.5))
    if np.diff(starts, append=len(places)).min() >= _ENOUGH_REPLICATES:
        size = _ENOUGH_REPLICATES
    edges = [0]
    while True:
        following = np.searchsorted(starts, edges[-1] + size)
        if following == len(starts) or len(places) - starts[following] < size / 2:
            break
        edges.append(int(starts[following]))
    return [slice(*ends) for ends in zip(edges, [*edges[1:], len(places)], strict=True)]


def smoothed(places: np.ndarray, values: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Fits a polynomial to each block. Returns its values, and residuals scaled to have the noise's own variance."""
    means, residuals = np.empty(len(values)), np.empty(len(values))
    for block in _blocks(places):
        nearby = places[block]
        count = len(nearby)
        terms = max(min(degree + 1, len(np.unique(nearby)), count - 2), 1)
        basis = np.linalg.qr(np.vander((nearby - nearby.mean()) / (np.ptp(nearby) or 1), terms))[0]
        centre = values[block][0]
        means[block] = centre + basis @ (basis.T @ (values[block] - centre))
        residuals[block] = (values[block] - means[block]) * (count / max(count - terms, 1)) ** 0.5
    return means, residuals
