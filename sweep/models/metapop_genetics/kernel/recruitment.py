"""From gametes to recruits.

Gametes, zygotes and settlers are never counted by genotype. Poisson numbers of gametes, each with an allele of its
own drawing, make zygotes whose genotypes are independent of one another and of how many there are. Sex, dispersal
and recruitment are blind to genotype. So it is enough to draw the number of recruits, and then their genotypes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from sweep.jit import kernel
from sweep.models.metapop_genetics.kernel.draws import binomial, multinomial, subsample
from sweep.models.metapop_genetics.kernel.routes import list_routes

# A deme's year. Its incoming routes are `Nursery.incoming[first:last]`.
DEME = np.dtype(
    [("first", np.uint64), ("last", np.uint64), *((name, float) for name in ("eggs", "sperm", "vacancies"))]
)


class Nursery(NamedTuple):
    """What `recruit` needs: the larvae's routes, and each deme's gametes, zygotes and vacancies in the current year."""

    routes: np.ndarray
    incoming: np.ndarray  # the routes' numbers, sorted by the deme that they lead to
    demes: np.ndarray
    zygotes: np.ndarray  # [deme, genotype], frequencies
    mixed: np.ndarray  # this and the rest are room to work in
    drawn: np.ndarray
    settlers: np.ndarray


def prepare_nursery(dispersal: np.ndarray, genotypes: int) -> Nursery:
    """Lists the routes of a dispersal matrix, and finds those that lead to each deme."""
    routes = list_routes(dispersal)
    demes = np.zeros(len(dispersal), DEME)
    incoming = np.argsort(routes["deme"], kind="stable").astype(np.uint64)
    edges = routes["deme"][incoming].searchsorted(np.arange(len(demes) + 1))
    demes["first"], demes["last"] = edges[:-1], edges[1:]
    room = np.empty(genotypes), np.empty(genotypes), np.empty((3, len(demes)))
    return Nursery(routes, incoming, demes, np.empty((len(demes), genotypes)), *room)


@kernel
def unite(
    gametes: np.ndarray, alleles: np.ndarray, mutation_rate: float, demes: np.ndarray, zygotes: np.ndarray
) -> None:
    """Fills in each deme's expected eggs and sperm, and the genotype frequencies of their union after mutation.

    gametes[sex, deme, allele] holds twice the expected numbers, and is used up.
    """
    allele_count = gametes.shape[2]
    kept, gained = 1.0 - mutation_rate, mutation_rate / (allele_count - 1)
    for deme in range(len(demes)):
        eggs = sperm = 0.0
        for allele in range(allele_count):
            eggs += gametes[0, deme, allele]
            sperm += gametes[1, deme, allele]
        demes[deme].eggs, demes[deme].sperm = eggs / 2.0, sperm / 2.0
        for allele in range(allele_count):
            egg_share = gametes[0, deme, allele] / eggs if eggs > 0.0 else 0.0
            sperm_share = gametes[1, deme, allele] / sperm if sperm > 0.0 else 0.0
            gametes[0, deme, allele] = egg_share * kept + (1.0 - egg_share) * gained
            gametes[1, deme, allele] = sperm_share * kept + (1.0 - sperm_share) * gained
        for genotype in range(len(alleles)):
            a, b = alleles[genotype, 0], alleles[genotype, 1]
            reverse = gametes[0, deme, b] * gametes[1, deme, a] if a != b else 0.0
            zygotes[deme, genotype] = gametes[0, deme, a] * gametes[1, deme, b] + reverse


@kernel
def surely_larger(mean: float, other: float) -> bool:
    """Tells whether a Poisson count exceeds another, Poisson or fixed, but for a chance below exp(−50) (Chernoff)."""
    return math.sqrt(mean) - math.sqrt(other) > math.sqrt(50.0)


@kernel
def _poisson(rng: np.random.Generator, mean: float) -> float:
    return float(rng.poisson(mean))


@kernel
def recruit(rng: np.random.Generator, stream: np.ndarray, nursery: Nursery, recruits: np.ndarray) -> None:  # noqa: C901
    """Fills the vacancies from the settlers: adds to the recruits, by deme and genotype, and to the routes' `moved`."""
    routes, incoming, demes, zygotes, mixed, drawn, settlers = nursery
    genotypes = len(mixed)
    # Zygotes are as many as the scarcer gamete. Where it is clear which that is they are Poisson, and so are the
    # settlers on each route: their mean is all that is needed. Elsewhere they are counted.
    source, mean, left = -1, 0.0, 0.0
    for number in range(len(routes)):
        route = routes[number]
        if route.source != source:
            source = route.source
            eggs, sperm = demes[source].eggs, demes[source].sperm
            mean, left = eggs if eggs < sperm else sperm, 0.0
            if mean > 0.0 and not surely_larger(sperm if eggs < sperm else eggs, mean):
                eggs, sperm = _poisson(rng, eggs), _poisson(rng, sperm)
                mean, left = 0.0, eggs if eggs < sperm else sperm
        route.expected = mean * route.rate
        route.counted = binomial(stream, left, route.chance) if left > 0.0 else 0.0
        left -= route.counted
    for deme in range(len(demes)):
        first, last, taken = demes[deme].first, demes[deme].last, demes[deme].vacancies
        arriving = counted = 0.0
        for k in range(first, last):
            arriving += routes[incoming[k]].expected
            counted += routes[incoming[k]].counted
        if counted > 0.0:
            for k in range(first, last):
                settlers[0, k - first] = routes[incoming[k]].counted + _poisson(rng, routes[incoming[k]].expected)
            subsample(stream, settlers, int(np.int64(last - first)), taken)
            for k in range(first, last):
                route = routes[incoming[k]]
                route.moved += settlers[0, k - first]
                for genotype in range(genotypes):
                    mixed[genotype] = zygotes[route.source, genotype]
                multinomial(stream, settlers[0, k - first], mixed, drawn)
                for genotype in range(genotypes):
                    recruits[deme * genotypes + genotype] += drawn[genotype]
        elif arriving > 0.0:
            # All the settlers are Poisson, so each recruit's origin is independent of the others'.
            if not surely_larger(arriving, taken):
                arrived = _poisson(rng, arriving)
                taken = arrived if arrived < taken else taken
            for k in range(first, last):
                routes[incoming[k]].moved += routes[incoming[k]].expected * (taken / arriving)
            for genotype in range(genotypes):
                weight = 0.0
                for k in range(first, last):
                    weight += routes[incoming[k]].expected * zygotes[uint64(routes[incoming[k]].source), genotype]
                mixed[genotype] = weight
            multinomial(stream, taken, mixed, drawn)
            for genotype in range(genotypes):
                recruits[deme * genotypes + genotype] += drawn[genotype]
