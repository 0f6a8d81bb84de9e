"""The stretches of the range where the response is surely above or below its target, whatever its shape."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sweep.analysis.thresholds.response import Response

_CHANCE = 0.01  # that any stretch is put on the wrong side


@dataclass(frozen=True)
class Stretch:
    """A part of the range in which the response is surely on one side of its target."""

    side: int  # 1 above, −1 below
    first: float  # it is on that side somewhere up to here, ...
    last: float  # ... and somewhere from here on


def stretches(response: Response) -> list[Stretch]:
    """Returns the sure stretches from left to right, which are on alternate sides.

    A crossing lies between the `last` of one and the `first` of the next.
    """
    places, starts = np.unique(response.places, return_index=True)
    joined: list[Stretch] = []
    for low, high, side in sorted(_sure_windows(response, starts)):
        first = places[high - 1]
        last = places[low]
        if joined and joined[-1].side == side:
            previous = joined.pop()
            first, last = min(previous.first, first), max(previous.last, last)
        joined.append(Stretch(int(side), first, last))
    return joined


def _sure_windows(response: Response, starts: np.ndarray) -> list[tuple[int, int, float]]:
    """Tests windows of 1, 2, 4, … distinct places, and returns the begin, end and side of those surely off the target.

    `starts` has the first run at each place. A window is dropped if a shorter one that it overlaps contradicts it.
    """
    count = len(starts)
    sizes = [2**power for power in range(count.bit_length())]
    begins = []
    ends = []
    windows_of_size = []
    for size in sizes:
        offsets = np.unique(np.r_[np.arange(0, count - size, max(size // 2, 1)), count - size])
        begins.append(offsets)
        ends.append(offsets + size)
        windows_of_size.append(np.full(len(offsets), len(offsets)))
    begin, end = np.concatenate(begins), np.concatenate(ends)
    edges = np.r_[starts, len(response.places)]
    chances, sides = chances_and_sides(response, edges[begin], edges[end])
    # Each size of window has an equal part of the chance.
    sure = chances < _CHANCE / len(sizes) / np.concatenate(windows_of_size)

    side_taken = np.zeros(count, int)
    windows = []
    for low, high, side in zip(begin[sure], end[sure], sides[sure], strict=True):  # the shortest come first
        if not (side_taken[low:high] == -side).any():
            side_taken[low:high] = side
            windows.append((low, high, side))
    return windows


def chances_and_sides(response: Response, start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each window's one-sided chance of a mean so far from the target, and the side it is on."""
    count = stop - start
    target = response.target

    def totals(values: np.ndarray) -> np.ndarray:
        running = np.r_[0, np.cumsum(values, dtype=np.longdouble)]
        return (running[stop] - running[start]).astype(float)

    excess = totals(response.values - target) / count
    if response.family == "share":
        above = np.rint(totals(response.values))
        tails = special.bdtrc(above - 1, count, target), special.bdtr(above, count, target)
        return np.where(excess > 0, *tails), np.sign(excess)
    # Skewed noise looks small just where the mean has come out low, so it counts as no less than near the target.
    near = np.abs(excess) / np.sqrt(totals(response.noise) + 1e-300) * count < 3
    usual = np.median((totals(response.noise) / count)[near]) if near.any() else 0
    variance = np.maximum(totals(response.noise) / count, usual)
    freedom = np.maximum(count - 1, min(8, len(response.values) - 3), dtype=float).clip(min=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = np.nan_to_num(np.abs(excess) / np.sqrt(variance / count), nan=0, posinf=1e150)
    return special.stdtr(freedom, -scores), np.sign(excess)
