"""One search, round by round, on the unit scale."""

import numpy as np

from sweep.analysis.thresholds.response import Statistic, response_of
from sweep.analysis.thresholds.roots import Crossings, find_crossings

LEAST_RUNS = 12
_FIRST_ROUND = 40
_EXPLORING = 8  # one run in so many goes anywhere in the range, to find other crossings and the curve's shape
_GOLDEN = (5**0.5 - 1) / 2
_GRAIN = 2.0**-40


def round_size(done: int) -> int:
    """Returns the next round's size. It ignores the budget, so a larger one starts with the very same runs."""
    return max(_FIRST_ROUND, done * 3 // 4)


def crossings_of(
    places: np.ndarray,
    outputs: np.ndarray,
    statistic: Statistic,
    target: float,
    level: float,
    clusters: list[np.ndarray],
) -> Crossings | None:
    """Returns the crossings that steer the next round, or None if too few runs have a value.

    A change in these numbers moves every later run, so stored searches could not be resumed. Corrections belong in
    `conclusion`, which gives the answer.
    """
    used = has_value(outputs, statistic)
    if not are_enough(places[used], statistic):
        return None
    clusters = [labels[used] for labels in clusters]
    return find_crossings(response_of(places[used], outputs[used], statistic, target, clusters), level)


def are_enough(places: np.ndarray, statistic: Statistic) -> bool:
    """Tells whether runs at these places can show a crossing at all."""
    if statistic in ("sd", "CV") and len(places) < LEAST_RUNS:
        return False
    return len(np.unique(places)) >= 2


def has_value(outputs: np.ndarray, statistic: Statistic) -> np.ndarray:
    """Tells which outputs the statistic can use. Only a quantile can use infinite ones."""
    return np.isfinite(outputs) if isinstance(statistic, str) else ~np.isnan(outputs)


def next_places(crossings: Crossings | None, done: int, seed: int, least_reach: tuple[float, float]) -> np.ndarray:
    """Returns the next round's places: mostly around the crossings so far, and evenly spread even if cut short.

    `least_reach` is a step of whole numbers at each end of the range.
    """
    offsets = np.random.default_rng([seed, done]).random(2)
    numbers = np.arange(round_size(done))
    anywhere = (offsets[0] + numbers * _GOLDEN) % 1
    if not done:
        anywhere[:2] = 0, 1
    if not crossings or not crossings.roots:
        return anywhere

    roots = np.array([(root.place, max(root.low, 0), min(root.high, 1)) for root in crossings.roots])
    centre, low, high = roots[numbers % len(roots)].T
    step = least_reach[0] * (least_reach[1] / least_reach[0]) ** centre
    # Wide enough to show the slope, and to hold the crossing if it has been misplaced.
    low = centre - np.maximum(1.5 * (centre - low), step)
    high = centre + np.maximum(1.5 * (high - centre), step)
    # Rounded to the window's scale, so that the last bits of the fit, which differ by processor, play no part.
    grain = np.maximum(2.0 ** (np.floor(np.log2(high - low)) - 8), _GRAIN)
    low = np.rint(low.clip(0, 1) / grain) * grain
    high = np.rint(high.clip(0, 1) / grain) * grain
    near = low + (high - low) * ((offsets[1] + numbers // len(roots) * _GOLDEN) % 1)
    return np.where(numbers % _EXPLORING == _EXPLORING - 1, anywhere, near)
