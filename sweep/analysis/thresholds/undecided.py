"""The stretches of the range where the runs cannot tell a response from its target, and the runs that could."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from sweep.analysis.thresholds.response import Response
from sweep.analysis.thresholds.sides import chances_and_sides

_PARTS = 20
_CHANCE = 0.025
_STANDARD_ERRORS = 1.96 + 0.84  # a difference of so many is found four times in five, by a test at 5%


@dataclass(frozen=True)
class Undecided:
    """A stretch in which the runs cannot tell the response from its target."""

    low: float
    high: float
    runs: int  # made there so far
    runs_needed: int  # there, in all


def undecided_stretches(response: Response, side: int) -> list[Undecided]:
    """Finds where a response with no crossing is not shown to be on its `side`: 1 above, or −1 below."""
    places = response.places
    parts = np.minimum(_PARTS * (places - places[0]) // np.ptp(places), _PARTS - 1)
    starts = np.unique(parts, return_index=True)[1]
    stops = np.append(starts[1:], len(places))
    chances, sides = chances_and_sides(response, starts, stops)
    unsure = (chances > _CHANCE) | (sides != side)

    stretches = []
    for (joined,) in ndimage.find_objects(ndimage.label(unsure)[0]):
        start = starts[joined][:1]
        stop = stops[joined][-1:]
        # Parts that all lean the same way may be sure together, though none is alone.
        if (sides[joined] == side).all() and chances_and_sides(response, start, stop)[0][0] <= _CHANCE:
            continue
        # It reaches to the runs on either side, which on a grid are the neighbouring values.
        low = places[max(start[0] - 1, 0)]
        high = places[min(stop[0], len(places) - 1)]
        stretches.append(undecided_between(response, low, high))
    return stretches


def undecided_between(response: Response, low: float, high: float) -> Undecided:
    """Returns a stretch with the runs that it needs, if its halves are as far off target as they seem."""
    low = max(low, response.places[0])
    high = min(high, response.places[-1])
    inside = (response.places >= low) & (response.places <= high)
    values = response.values[inside]
    target = response.target
    if len(values) < 2:
        return Undecided(low, high, len(values), _PARTS)
    difference = max(abs(half.mean() - target) for half in np.array_split(values, 2))
    if response.family == "share":
        variance = target * (1 - target)
        room = min(target, 1 - target)  # a share cannot be further than this from the target on both sides
    else:
        variance = response.noise[inside].mean()
        room = np.inf
    # A difference that is itself mostly noise could ask for any number of runs, or for no more than there are.
    standard_error = np.sqrt(variance / len(values))
    difference = min(max(difference, standard_error / 2), room)
    needed_in_each_half = 0.0
    if 0 < difference < np.inf:  # the variance of an output that explodes may overflow
        needed_in_each_half = _STANDARD_ERRORS**2 * variance / difference / difference
    return Undecided(low, high, len(values), int(max(2 * needed_in_each_half, 4 * len(values))))
