"""Which groups of factors to hold, and how the variances that are left add up to the indices.

Let c(u) be the variance that is left, on average, when the groups in u are held. Then, as shares of c(∅),

    S1 of i       c(∅) − c({i})                                       (Kucherenko, Tarantola and Annoni 2012)
    ST of i       c(all but i)
    Shapley of i  c(u) − c(u and i), where u are the groups before i, averaged over all orders     (Owen 2014)
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

INDICES = ("Shapley", "S1", "ST")
_MOST_LISTED = 6  # groups whose coalitions are all used; with more, orders are sampled

# For each coalition u, the weight of c(u) in each index of each group, shaped (index, group).
Weights = dict[frozenset[int], np.ndarray]


def weights_by_batch(groups: int, least_batches: int) -> Iterator[Weights]:
    """Yields the weights for each batch of points. Their mean over the batches gives the indices."""
    if groups <= _MOST_LISTED:
        weights = _all_coalitions(groups)
        for _ in range(least_batches):
            yield weights
        return
    rng = np.random.default_rng(0)
    for _ in range(math.ceil(least_batches / groups)):
        # The rows of a Latin square put each group in each place once.
        symbols, columns = rng.permutation(groups), rng.permutation(groups)
        for shift in range(groups):
            yield _along_order(symbols[(columns + shift) % groups].tolist())


def _first_and_total(groups: int) -> Weights:
    weights: Weights = defaultdict(lambda: np.zeros((len(INDICES), groups)))
    everyone = frozenset(range(groups))
    for group in everyone:
        weights[frozenset()][INDICES.index("S1"), group] += 1
        weights[frozenset({group})][INDICES.index("S1"), group] -= 1
        weights[everyone - {group}][INDICES.index("ST"), group] += 1
    return weights


def _add_step(weights: Weights, before: frozenset[int], group: int, weight: float) -> None:
    """Credits a group with the fall in variance when it joins those `before` it."""
    weights[before][INDICES.index("Shapley"), group] += weight
    weights[before | {group}][INDICES.index("Shapley"), group] -= weight


def _all_coalitions(groups: int) -> Weights:
    weights = _first_and_total(groups)
    for group in range(groups):
        others = [other for other in range(groups) if other != group]
        for size in range(groups):
            for before in combinations(others, size):
                _add_step(weights, frozenset(before), group, 1 / (groups * math.comb(groups - 1, size)))
    return weights


def _along_order(order: list[int]) -> Weights:
    """Returns the weights of one order and its reverse, which together share any effect of a pair evenly."""
    weights = _first_and_total(len(order))
    for direction in (order, order[::-1]):
        for place, group in enumerate(direction):
            _add_step(weights, frozenset(direction[:place]), group, 0.5)
    return weights
