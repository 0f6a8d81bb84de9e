"""The stretches of the range where the response is surely above or below its target, whatever its shape."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sweep.analysis.thresholds.response import Response

_CHANCE = 0.01  # that any stretch is put on the wrong side


@dataclass(frozen=True)
class Stretch:
    side: int  # 1 above, −1 below
    first: float  # it is on that side somewhere up to here, ...
    last: float  # ... and somewhere from here on


def stretches(response: Response) -> list[Stretch]:
    """From left to right, on alternate sides. A crossing lies between the `last` of one and the `first` of the next."""
    places, starts = np.unique(response.places, return_index=True)
    edges = np.r_[starts, len(response.places)]
    sizes = [2**power for power in range(len(places).bit_length())]
    begins = [
        np.unique(np.r_[np.arange(0, len(places) - size, max(size // 2, 1)), len(places) - size]) for size in sizes
    ]
    begin, end = np.concatenate(begins), np.concatenate([own + size for own, size in zip(begins, sizes, strict=True)])
    chances, sides = chances_and_sides(response, edges[begin], edges[end])
    # Each size of window has an equal part of the chance.
    sure = chances < _CHANCE / len(sizes) / np.concatenate([np.full(len(own), len(own)) for own in begins])
    found: list[Stretch] = []
    taken = np.zeros(len(places), int)
    windows = []
    for low, high, side in zip(begin[sure], end[sure], sides[sure], strict=True):  # the shortest come first
        if not (taken[low:high] == -side).any():
            taken[low:high] = side
            windows.append((low, high, side))
    for low, high, side in sorted(windows):
        first, last = places[high - 1], places[low]
        if found and found[-1].side == side:
            first, last = min(found[-1].first, first), max(found.pop().last, last)
        found.append(Stretch(int(side), first, last))
    return found


def chances_and_sides(response: Response, start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each window of runs, the one-sided chance of a mean so far from the target, and the side that it is on."""
    count, target = stop - start, response.target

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
