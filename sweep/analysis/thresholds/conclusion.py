"""What all the runs of a search show: the crossings, and how far they can be trusted."""

from dataclasses import dataclass, field, replace

import numpy as np

from sweep.analysis.thresholds.response import Response, Statistic, response_of, smoothed
from sweep.analysis.thresholds.roots import Crossings, Root, find_crossings
from sweep.analysis.thresholds.search import are_enough, has_value
from sweep.analysis.thresholds.sides import chances_and_sides
from sweep.analysis.thresholds.tails import Tails, find_tails
from sweep.analysis.thresholds.undecided import Undecided, undecided_between, undecided_stretches
from sweep.analysis.thresholds.variation import variation_response

# The share of the variance that extreme runs may hold. A spread is a mean of squares, so it bears far less.
_MOST_VARIANCE_FOR_A_MEAN = 0.4
_MOST_VARIANCE_FOR_A_SPREAD = 0.1
LEAST_EVENTS = 10
_CROWDED = 0.02  # of the range: runs so near each other are as good as at one place
_SURE = 1e-4


@dataclass(frozen=True)
class Conclusion:
    """The crossings at one setting, with the reasons to doubt them."""

    crossings: Crossings
    undecided: list[Undecided] = field(default_factory=list)
    tails: Tails | None = None  # if extreme runs put the answer in doubt
    events: float | None = None  # if a share is so rare that too few runs of its rarer outcome are to be expected

    @property
    def roots(self) -> list[Root]:
        return self.crossings.roots


def conclude(
    places: np.ndarray,
    outputs: np.ndarray,
    statistic: Statistic,
    target: float,
    level: float,
    clusters: list[np.ndarray],
) -> Conclusion | None:
    """Returns what the runs show, or None if too few of them have a value.

    `clusters` are labellings of runs whose errors may go together.
    """
    used = np.flatnonzero(has_value(outputs, statistic))
    if not are_enough(places[used], statistic):
        return None
    used = used[np.argsort(places[used], kind="stable")]
    places = places[used]
    outputs = outputs[used].astype(float)
    clusters = [labels[used] for labels in clusters]
    if statistic == "CV":
        response = variation_response(places, outputs, target, clusters)
    else:
        response = response_of(places, outputs, statistic, target, clusters)
    crossings = _without_chance_roots(response, find_crossings(response, level))

    tails = None
    if response.family != "share":
        tails = _long_tails(response, outputs, crossings)
    if tails and statistic == "mean" and tails.evenly_spread:
        crossings = _allowing_for(tails, response, crossings, level)
    return Conclusion(crossings, _undecided(response, crossings), tails, _few_events(response, crossings))


def _without_chance_roots(response: Response, crossings: Crossings) -> Crossings:
    """Drops a root that the plain mean of the runs around it refutes, and an open one that has a rival.

    Where the response never reaches its target, a search closes in on the nearer end of the range, and some narrow
    window there will show a crossing by chance. A root between two sure stretches needs no such test.
    """
    if not crossings.side:
        return crossings
    kept = []
    for root in crossings.roots:
        distances = np.abs(response.places - root.place)
        reach = np.quantile(distances, 1 / 8)
        nearest = np.flatnonzero(distances <= reach)
        (chance,), (side,) = chances_and_sides(response, nearest[:1], nearest[-1:] + 1)
        at_the_root = response.places[nearest[0]] <= root.place <= response.places[nearest[-1]]
        if not (at_the_root and reach < _CROWDED and side == crossings.side and chance < _SURE):
            kept.append(root)
    if len(kept) > 1:  # one whose interval is open is only a possibility, and does not make several crossings
        kept = [root for root in kept if np.isfinite([root.low, root.high]).all()]
    return Crossings(kept, crossings.side)


def _long_tails(response: Response, outputs: np.ndarray, crossings: Crossings) -> Tails | None:
    """Returns the extreme runs, if they hold much of the variance."""
    if crossings.roots:
        crossing = crossings.roots[0].place
    else:
        local_means = smoothed(response.places, response.values, degree=0)[0]
        crossing = response.places[np.abs(local_means - response.target).argmin()]
    tails = find_tails(response.places, outputs, crossing)
    most = _MOST_VARIANCE_FOR_A_MEAN if response.family == "level" else _MOST_VARIANCE_FOR_A_SPREAD
    return tails if tails and tails.variance_share > most else None


def _allowing_for(tails: Tails, response: Response, crossings: Crossings, level: float) -> Crossings:
    """Returns the crossing of the ordinary runs' curve, once it is moved by what the extreme runs add to the mean.

    The interval holds that of the plain fit too, which is the right one if the extreme runs depend on the parameter.
    """
    ordinary = response_of(response.places, tails.ordinary, "mean", response.target, response.clusters)
    central, *outer = (
        find_crossings(replace(ordinary, target=response.target - added, family="level"), level)
        for added in tails.added_to_mean(level)
    )
    if len(central.roots) != 1:
        return crossings
    (root,) = central.roots

    def nearest(candidates: list[Root]) -> Root:
        return min(candidates, key=lambda candidate: abs(candidate.place - root.place))

    roots = [root, nearest(crossings.roots)] if crossings.roots else [root]
    is_rising = np.corrcoef(response.places, tails.ordinary)[0, 1] > 0
    for moved, is_raised in zip(outer, (False, True), strict=True):
        if moved.roots:
            roots.append(nearest(moved.roots))
        else:  # so much, or so little, takes the crossing out of the range
            beyond = -np.inf if is_raised == is_rising else np.inf
            roots.append(Root(beyond, beyond, beyond))
    return Crossings([Root(root.place, min(other.low for other in roots), max(other.high for other in roots))])


def _undecided(response: Response, crossings: Crossings) -> list[Undecided]:
    if not crossings.roots and crossings.side:
        return undecided_stretches(response, crossings.side)
    if not crossings.roots:
        return [undecided_between(response, -np.inf, np.inf)]
    if len(crossings.roots) == 1 and np.isinf([crossings.roots[0].low, crossings.roots[0].high]).any():
        return [undecided_between(response, crossings.roots[0].low, crossings.roots[0].high)]
    return []


def _few_events(response: Response, crossings: Crossings) -> float | None:
    """Returns how many runs would have the rarer outcome if all were at the target, if that is too few."""
    if response.family != "share" or len(crossings.roots) != 1:
        return None
    rarer = min(response.target, 1 - response.target)
    events = rarer * len(response.values)
    return events if events < LEAST_EVENTS and rarer < 0.05 else None
