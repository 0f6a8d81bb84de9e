"""Noisy curves with known crossings, and a search on them without the engine."""

import numpy as np
from scipy import special, stats

from sweep.analysis.thresholds.conclusion import conclude
from sweep.analysis.thresholds.search import crossings_of, next_places


def _size(place):
    return 10 * 500**place


# The outputs at places from 0 to 1, the statistic, its target, and where they meet.
PROBLEMS = {
    "growth": (lambda u, rng: np.exp(3 * u) + rng.normal(0, 2, len(u)), "mean", 6, np.log(6) / 3),
    "skewed": (lambda u, rng: 10 * np.exp(-4 * u) * rng.lognormal(-0.18, 0.6, len(u)), "mean", 2, np.log(5) / 4),
    "power": (
        lambda u, rng: 1.0 * (rng.random(len(u)) < special.ndtr(0.2 * np.sqrt(_size(u)) - 1.96)),
        "mean",
        0.8,
        np.log(((1.96 + special.ndtri(0.8)) / 0.2) ** 2 / 10) / np.log(500),
    ),
    "CV": (lambda u, rng: rng.gamma(_size(u) / 9, 9 / _size(u)), "CV", 0.2, np.log(22.5) / np.log(500)),
    "sd": (lambda u, rng: 5 * u + rng.normal(0, 0.5 + 2 * u**2), "sd", 1.22, 0.6),
    "quantile": (
        lambda u, rng: np.exp(4 * u + rng.normal(0, 0.5, len(u))),
        0.9,
        20,
        (np.log(20) - stats.norm.ppf(0.9) / 2) / 4,
    ),
    "steep": (
        lambda u, rng: np.tanh(40 * (u - 0.31)) + rng.normal(0, 0.5, len(u)),
        "mean",
        0.5,
        0.31 + np.arctanh(0.5) / 40,
    ),
}


def _happens(chance, u, rng):
    return 1.0 * (rng.random(len(u)) < chance)


# Those on which the warnings were developed.
HARD = {
    "rare loss": (lambda u, rng: rng.normal(10 * u, 0.5) + 500 * _happens(0.002, u, rng), "mean", 5, 0.4),
    "lognormal CV": (lambda u, rng: rng.lognormal(0, 0.1 + 1.9 * u), "CV", np.sqrt(np.e - 1), 0.9 / 1.9),
    "risk of 0.001": (lambda u, rng: _happens(special.expit(-10 * u), u, rng), "mean", 0.001, np.log(999) / 10),
}
HELD_OUT = {
    "rare collapse of a falling yield": (
        lambda u, rng: (
            100 * np.exp(-u) + rng.normal(0, 2, len(u)) - rng.exponential(900, len(u)) * _happens(0.005, u, rng)
        ),
        "mean",
        60,
        np.log(100 / 64.5),
    ),
    "loss that grows likelier": (
        lambda u, rng: rng.normal(4 * u, 0.3) + 200 * _happens(0.01 * u, u, rng),
        "mean",
        3,
        0.5,
    ),
    "Pareto recruitment": (lambda u, rng: (1 + 4 * u) * (1 + rng.pareto(1.8, len(u))), "mean", 6.75, 0.5),
    "Weibull CV": (lambda u, rng: (1 + 9 * u) * rng.weibull(1.5 - u), "CV", 1.4624, 0.8),
    "sd with outliers": (
        lambda u, rng: rng.normal(0, 1 + 2 * u) * (1 + 19 * _happens(0.003, u, rng)),
        "sd",
        2 * np.sqrt(1 + 399 * 0.003),
        0.5,
    ),
    "survival of 0.998": (
        lambda u, rng: _happens(special.ndtr(5 * u), u, rng),
        "mean",
        0.998,
        special.ndtri(0.998) / 5,
    ),
    "0.999 quantile": (lambda u, rng: rng.exponential(1 + 3 * u), 0.999, 2.5 * np.log(1000), 0.5),
}
# These stay well clear of their targets.
NO_CROSSING = {
    "mean below": (lambda u, rng: rng.normal(u, 0.5), "mean", 1.3, np.nan),
    "share below": (lambda u, rng: _happens(0.2 + 0.45 * u, u, rng), "mean", 0.8, np.nan),
}


def searched(simulate, statistic, target, runs, seed):
    rng, places, outputs = np.random.default_rng([seed, 1]), np.empty(0), np.empty(0)
    while len(places) < runs:
        found = crossings_of(places, outputs, statistic, target, 0.95, [])
        new = next_places(found, len(places), seed, (1e-9, 1e-9))[: runs - len(places)]
        places, outputs = np.r_[places, new], np.r_[outputs, simulate(new, rng)]
    return conclude(places, outputs, statistic, target, 0.95, [])


def covers(found, truth):
    return len(found.roots) == 1 and found.roots[0].low <= truth <= found.roots[0].high


def is_doubted(found):
    """Whether a warning says that the answer is open or may be wrong."""
    return bool(found.tails or found.undecided or found.events is not None)


def on_a_grid(simulate, statistic, target, runs, seed, points):
    """Where a straight line between grid points first meets the target, as it is done by hand."""
    grid = np.linspace(0, 1, points)
    outputs = simulate(np.repeat(grid, runs // points), np.random.default_rng([seed, 2])).reshape(points, -1)
    if isinstance(statistic, str):
        mean, sd = outputs.mean(axis=1), outputs.std(axis=1, ddof=1)
        excess = {"mean": mean, "sd": sd, "CV": sd / np.maximum(mean, 1e-300)}[statistic] - target
    else:
        excess = np.quantile(outputs, statistic, axis=1) - target
    first = np.argmax((excess[:-1] > 0) != (excess[1:] > 0))
    return grid[first] + grid[1] * excess[first] / (excess[first] - excess[first + 1])
