"""The crossings of one response, on the unit scale."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import interpolate

from sweep.analysis.thresholds.local_fit import Curve, fit_curve
from sweep.analysis.thresholds.response import Response
from sweep.analysis.thresholds.sides import stretches

_NARROWING = 0.7


@dataclass(frozen=True)
class Root:
    """A place where the response meets its target, with its confidence interval."""

    place: float
    low: float  # infinite where the runs cannot rule out a crossing beyond the range
    high: float


@dataclass(frozen=True)
class Crossings:
    """All the roots in the range, from left to right."""

    roots: list[Root] = field(default_factory=list)
    side: int = 0  # with no root: where the response lies, if that is sure anywhere


def find_crossings(response: Response, level: float) -> Crossings:
    """Finds a root between each two stretches that are surely on opposite sides, or else near the range's ends."""
    sure = stretches(response)
    places = response.places
    roots = []
    if len(sure) > 1:
        middles = [(stretch.first + stretch.last) / 2 for stretch in sure[1:-1]]
        limits = [places[0], *middles, places[-1]]
        for (left, right), ends in zip(pairwise(sure), pairwise(limits), strict=True):
            roots.append(_root(response, (left.last, right.first), ends, right.side, level))
        return Crossings(roots)

    if sure:
        side = sure[0].side
        attempts = [((sure[0].last, np.inf), -side), ((-np.inf, sure[0].first), side)]
    else:
        side = 0
        rising = 1 if np.sum((places - places.mean()) * response.values) > 0 else -1
        attempts = [((-np.inf, np.inf), rising)]
    for bracket, rising in attempts:
        root = _root(response, bracket, (places[0], places[-1]), rising, level)
        if np.isfinite(root.place) and np.isfinite([root.low, root.high]).any():
            roots.append(root)
    return Crossings(sorted(roots, key=lambda root: root.place), side)


def interpolated_crossings(places: np.ndarray, excess: np.ndarray) -> Crossings:
    """Finds the crossings of a few values with no noise. Each one's interval is the two places around it."""
    order = np.argsort(places)
    places, excess = places[order], excess[order]
    on_target = places[excess == 0]
    meetings = np.r_[interpolate.PchipInterpolator(places, excess).roots(extrapolate=False), on_target]
    roots = []
    for left, right in pairwise(np.flatnonzero(excess)):
        if (excess[left] > 0) != (excess[right] > 0):
            between = meetings[(meetings >= places[left]) & (meetings <= places[right])]
            roots.append(Root(float(np.median(between)), places[left], places[right]))
    if not roots and len(on_target):
        roots = [Root(float(np.median(on_target)), on_target[0], on_target[-1])]
    return Crossings(roots, int(np.sign(excess.sum())))


def _root(
    response: Response, bracket: tuple[float, float], ends: tuple[float, float], rising: int, level: float
) -> Root:
    """Finds the root in `bracket` from the runs between `ends`. `rising` is the sign of the slope there.

    It uses the widest window in which a cubic fits, narrowed once more, since a bias too small to detect still counts.
    Where none fits, as at a step or on a coarse grid, the interval is the bracket.
    """
    guess = _rough_root(response, bracket, rising)
    centre = guess
    if not np.isfinite(guess):
        centre = ends[0] if np.isinf(bracket[0]) else ends[1]

    wider: Root | None = None
    for window in _narrowing_windows(response.places, centre, ends):
        curve = fit_curve(response, *window)
        root = _root_of(curve, centre, bracket, rising, level) if curve and curve.fits else None
        if root and wider:
            # A window with too few runs to close the interval does not improve on the one before.
            if root.high - root.low > 2 * (wider.high - wider.low):
                return wider
            return Root(root.place, min(root.low, wider.low), max(root.high, wider.high))
        wider = root
        if curve is None:
            break
    return wider or Root(guess if np.isfinite(bracket).all() else np.nan, *bracket)


def _narrowing_windows(places: np.ndarray, centre: float, ends: tuple[float, float]) -> Iterator[tuple[float, float]]:
    """Yields windows around the centre that hold ever fewer runs, down to the five nearest places."""
    distances = np.sort(np.abs(np.unique(places) - centre))
    least_reach = distances[min(4, len(distances) - 1)] * (1 + 1e-9)
    reach = max(centre - ends[0], ends[1] - centre)
    last_rows = None
    while True:
        window = max(centre - reach, ends[0]), min(centre + reach, ends[1])
        rows = tuple(np.searchsorted(places, window))
        if rows != last_rows:
            last_rows = rows
            yield window
        if reach <= least_reach:
            return
        reach = max(reach * _NARROWING, least_reach)


def _root_of(curve: Curve, near: float, bracket: tuple[float, float], rising: int, level: float) -> Root | None:
    """Returns the curve's nearest root that lies in the bracket and has the right slope, if there is one."""
    roots = curve.roots()
    nudge = 1e-6 * (curve.high - curve.low)
    has_right_slope = rising * (curve(roots + nudge) - curve(roots - nudge)) > 0
    roots = roots[(roots >= bracket[0]) & (roots <= bracket[1]) & has_right_slope]
    if not len(roots):
        return None
    root = float(roots[np.abs(roots - near).argmin()])
    low = curve.limit(root, curve.low, level)
    high = curve.limit(root, curve.high, level)
    low = bracket[0] if low is None else max(low, bracket[0])
    high = bracket[1] if high is None else min(high, bracket[1])
    return Root(root, low, high)


def _rough_root(response: Response, bracket: tuple[float, float], rising: int) -> float:
    """Returns where the running sum of the excess turns, which is where an isotonic regression crosses.

    If it turns at an end, the result is the middle of the bracket, or NaN if that is open.
    """
    inside = (response.places >= bracket[0]) & (response.places <= bracket[1])
    places, numbers = np.unique(response.places[inside], return_inverse=True)
    excess = np.bincount(numbers, rising * (response.values[inside] - response.target))
    turn = int(np.argmin(np.r_[0, np.cumsum(excess)]))
    if turn in (0, len(places)):
        return float(np.mean(bracket)) if np.isfinite(bracket).all() else np.nan
    below, above = (excess / np.bincount(numbers))[turn - 1 : turn + 1]
    return float(places[turn - 1] + (places[turn] - places[turn - 1]) * below / (below - above))
