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
    return f"the {statistic if isinstance(statistic, str) else f'{statistic:g} quantile'} of {output}"


@dataclass(frozen=True, eq=False)
class Response:
    """In the order of the places. The statistic is above its target where the mean of `values` is above `target`."""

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
    """`outputs` has no NaN, and is finite unless the statistic is a quantile."""
    order = np.argsort(places, kind="stable")
    places, values, drift = places[order], outputs[order].astype(float), np.zeros(len(order))
    family: Family = "level"
    if not isinstance(statistic, str):
        values, target, family = (values > target).astype(float), 1 - statistic, "share"
    elif statistic != "mean":
        means, residuals = smoothed(places, values, degree=2)
        if statistic == "CV":  # bounded, for the places where the mean is about 0
            residuals = drift = residuals / np.maximum(np.abs(means), np.abs(residuals) / (50 * target) + 1e-300)
        values, target, family = residuals**2, target**2, "square"
    elif np.isin(values, (0, 1)).all() and 0 < target < 1:
        family = "share"
    squares, noise = smoothed(places, values, degree=2 if family == "level" else 0)[1] ** 2, np.empty(len(order))
    for block in _blocks(places):
        noise[block] = squares[block].mean()
    return Response(places, values, float(target), family, noise, drift, [own[order] for own in clusters])


def _blocks(places: np.ndarray) -> list[slice]:
    """Neighbouring runs. Those at one place stay together, and by themselves if they are enough."""
    starts = np.flatnonzero(np.diff(places, prepend=-np.inf))
    size, edges = max(_LEAST_BLOCK, round(1.5 * len(places) ** 0.5)), [0]
    if np.diff(starts, append=len(places)).min() >= _ENOUGH_REPLICATES:
        size = _ENOUGH_REPLICATES
    while (next_one := np.searchsorted(starts, edges[-1] + size)) < len(starts):
        if len(places) - starts[next_one] < size / 2:
            break
        edges.append(int(starts[next_one]))
    return [slice(*ends) for ends in zip(edges, [*edges[1:], len(places)], strict=True)]


def smoothed(places: np.ndarray, values: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """A polynomial through each block, and residuals that are scaled to have the noise's own variance."""
    means, residuals = np.empty(len(values)), np.empty(len(values))
    for block in _blocks(places):
        own, distinct = places[block], len(np.unique(places[block]))
        terms = max(min(degree + 1, distinct, len(own) - 2), 1)
        basis = np.linalg.qr(np.vander((own - own.mean()) / (np.ptp(own) or 1), terms))[0]
        centre = values[block][0]
        means[block] = centre + basis @ (basis.T @ (values[block] - centre))
        residuals[block] = (values[block] - means[block]) * (len(own) / max(len(own) - terms, 1)) ** 0.5
    return means, residuals
