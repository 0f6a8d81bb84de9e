"""A dispersal matrix as a list of its routes, so that a year's cost follows their number, not the matrix's size."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64

from sweep.jit import kernel
from sweep.models.metapop_genetics.kernel.draws import binomial
from sweep.models.metapop_genetics.kernel.tables import BASE, SLOTS, TABLED, alias_tables, look_up

# `chance` is for those who have taken none of the source's earlier routes. `moved` is summed over the years.
ROUTE = np.dtype(
    [
        *((name, np.int64) for name in ("source", "deme", "first_slot")),
        *((name, np.float64) for name in ("rate", "chance", "moved", "expected", "counted")),
    ]
)
_MOST_TABLES = 64  # each takes about 0.2 MB
_LEAST_TABLED_RATE = 1e-3


def list_routes(dispersal: np.ndarray) -> np.ndarray:
    """Returns the rates above 0 as routes, sorted by source and with its likeliest first. Staying is a route too."""
    order = np.argsort(-dispersal, axis=1, kind="stable")
    rates = np.take_along_axis(dispersal, order, axis=1)
    lost = 1 - rates.sum(axis=1, keepdims=True)
    remaining = np.cumsum(rates[:, ::-1], axis=1)[:, ::-1] + np.where(lost > 1e-12, lost, 0)
    taken = rates > 0
    routes = np.zeros(taken.sum(), ROUTE)
    routes["source"], routes["deme"], routes["first_slot"] = np.nonzero(taken)[0], order[taken], -1
    routes["rate"], routes["chance"] = rates[taken], rates[taken] / remaining[taken]
    return routes


class AdultMoves(NamedTuple):
    """What `move_adults` needs: the routes, the classes that move, and alias tables for the busiest routes."""

    routes: np.ndarray
    places: np.ndarray  # where the first deme's classes of those who move are among the counts
    genotypes: int
    spans: np.ndarray
    cells: np.ndarray
    waiting: np.ndarray  # this and the rest are room to work in
    room: np.ndarray
    arrived: np.ndarray


def prepare_moves(dispersal: np.ndarray, moving: np.ndarray, genotypes: int) -> AdultMoves:
    """Sets up the adults' routes. `moving` marks the rows of counts[row, deme, genotype] that move."""
    width = len(dispersal) * genotypes
    places = np.add.outer(np.flatnonzero(moving) * width, np.arange(genotypes)).astype(np.uint64).ravel()
    routes = list_routes(dispersal) if len(places) else np.zeros(0, ROUTE)
    busy = routes[routes["rate"] >= _LEAST_TABLED_RATE]
    chances = tuple(dict.fromkeys(busy["chance"][np.argsort(-busy["rate"], kind="stable")].tolist()))[:_MOST_TABLES]
    for table, chance in enumerate(chances):
        routes["first_slot"][routes["chance"] == chance] = table * SLOTS
    waiting = np.empty((2, len(places)), np.uint64)
    room = np.empty((3, 2 * len(places)), np.uint64)
    return AdultMoves(routes, places, genotypes, *alias_tables(chances), waiting, room, np.zeros(len(moving) * width))


@kernel
def move_adults(stream: np.ndarray, counts: np.ndarray, demes: int, moves: AdultMoves) -> None:
    """Takes each source's classes down its routes together, until all have arrived or are lost."""
    routes, places, genotypes, spans, cells, waiting, room, arrived = moves
    source, classes = -1, uint64(0)
    for number in range(len(routes)):
        route = routes[number]
        if route.source != source:
            source, classes = route.source, uint64(0)
            for j in range(len(places)):
                n = int64(counts[places[j] + uint64(source * genotypes)])
                waiting[0, classes], waiting[1, classes] = places[j], n
                classes += uint64(n > 0)
        if route.first_slot >= 0 and classes > uint64(0):
            for k in range(classes):
                room[0, k] = uint64(route.first_slot) + waiting[1, k] % uint64(BASE)
                room[0, classes + k] = uint64(route.first_slot + BASE) + waiting[1, k] % uint64(TABLED) // uint64(BASE)
            look_up(stream, spans, cells, room, classes + classes)
        shift, moved, left = uint64(route.deme * genotypes), int64(0), uint64(0)
        for k in range(classes):
            place, n = waiting[0, k], int64(waiting[1, k])
            if route.first_slot >= 0 and n < TABLED:
                movers = int64(room[0, k] + room[0, classes + k])
            else:
                movers = int64(binomial(stream, float(n), route.chance))
            arrived[place + shift] += movers
            moved += movers
            waiting[0, left], waiting[1, left] = place, n - movers
            left += uint64(n > movers)
        route.moved += moved
        classes = left
    for deme in range(demes):
        for j in range(len(places)):
            at = places[j] + uint64(deme * genotypes)
            counts[at], arrived[at] = arrived[at], 0.0
