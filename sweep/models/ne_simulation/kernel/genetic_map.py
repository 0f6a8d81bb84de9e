"""SNPs at random places on chromosomes of one length, with crossovers that do not interfere (Haldane 1919)."""

from typing import NamedTuple

import numpy as np

from sweep.popgen.bits import pack

PLACES = 2**14  # on a chromosome, for loci and for the crossovers between them


class GeneticMap(NamedTuple):
    """Loci are in the order of their `places`, which are counted through the whole genome.

    firsts: a bit for the first locus of each chromosome.
    next_locus: by place, the first locus behind a crossover there.
    at_most: the chances of at most 0, 1, 2, … crossovers in a gamete.
    """

    places: np.ndarray
    firsts: np.ndarray
    next_locus: np.ndarray
    at_most: np.ndarray

    @classmethod
    def at_random(cls, loci: int, chromosomes: int, morgans: float, rng: np.random.Generator) -> "GeneticMap":
        """Scatters the loci over so many chromosomes, each `morgans` long."""
        from scipy.special import pdtr

        places = np.sort(rng.integers(chromosomes * PLACES, size=loci))
        mean = chromosomes * morgans  # crossovers in a gamete
        next_locus = np.bincount(places, minlength=chromosomes * PLACES).cumsum().astype(np.uint32)
        at_most = pdtr(np.arange(int(mean + 10 * np.sqrt(mean)) + 20), mean)
        return cls(places, pack(np.diff(places // PLACES, prepend=-1) > 0), next_locus, at_most)

    @property
    def chromosomes(self) -> np.ndarray:
        return self.places // PLACES


def settled_share(morgans: float, Ne: float, generations: float) -> float:
    """Returns the share of a steady population's excess r² within a chromosome that has built up from none.

    Each generation keeps (1 − c)²(1 − 1/(2Ne)) of r² (Sved 1971), and adds in proportion to c² + (1 − c)².
    """
    apart = np.geomspace(1 / PLACES, 1, 400)  # as a share of the chromosome
    c = np.append((1 - np.exp(-2 * morgans * apart)) / 2, 0.5)
    kept = (1 - c) ** 2 * max(0.0, 1 - 1 / (2 * Ne))
    steady = (c**2 + (1 - c) ** 2) / (1 - kept)
    so_far = steady * (1 - kept**generations)
    pairs = apart * (1 - apart)  # the weight of each distance, on its logarithmic grid
    excess = pairs @ (steady[:-1] - steady[-1])
    return float(pairs @ (so_far[:-1] - so_far[-1]) / excess) if excess > 0 else 1.0
