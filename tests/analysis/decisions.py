"""Noisy problems whose best decision is known, and a way to optimise them on arrays, without the engine.

A problem's `simulate(x, rng)` takes decisions as (run, parameter) in the unit cube, and returns (run, output).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from sweep.analysis.optimisation.goals import read_goals
from sweep.analysis.optimisation.question import Optimisation
from sweep.analysis.questions import Across
from sweep.design.factors import read_factors


def optimised(simulate, ranges, runs, seed, maximize=None, minimize=None, limits=None, statistic=None):
    """Returns the answer's groups and the inquiry. `simulate(columns, rng)` returns a column for each output."""
    question = Optimisation(read_factors(ranges), read_goals(maximize, minimize, limits, statistic), None, runs)
    inquiry = question.begin(seed)
    rng = np.random.default_rng([seed, 99])
    with threadpool_limits(1):
        while not inquiry.is_finished:
            outputs = simulate(inquiry.propose(runs), rng)
            values = np.column_stack([outputs[name] for name in question.outputs]).astype(float)
            inquiry.learn(values, np.zeros(len(values), bool))
            runs -= len(values)
        assert runs >= 0
        return question.answer([inquiry], Across({}, {}, [""], {})), inquiry


@dataclass(frozen=True)
class Problem:
    """All objectives are minimised. If there is a `most_risk`, the last output is a yes-or-no event."""

    parameters: int
    outputs: tuple[str, ...]
    simulate: Callable
    expected: Callable  # the mean outputs, as (decision, output)
    best: float  # the least mean, or the front's hypervolume
    most_risk: float | None = None
    corner: tuple[float, ...] = field(default=())  # of a front's hypervolume

    @property
    def objectives(self):
        return list(self.outputs[:-1] if self.most_risk else self.outputs)

    def optimise(self, runs, seed):
        """Returns the recommended decisions as (solution, parameter), and the answer."""
        ranges = {f"x{number}": (0, 1) for number in range(self.parameters)}
        limits = {self.outputs[-1]: {"max": self.most_risk}} if self.most_risk else None

        def simulate(columns, rng):
            return dict(zip(self.outputs, self.simulate(np.column_stack(list(columns.values())), rng).T, strict=True))

        optimum = optimised(simulate, ranges, runs, seed, minimize=self.objectives, limits=limits)[0]["optimum"]
        return np.column_stack([optimum[name].values for name in ranges]), optimum


def with_normal_noise(expected, sds):
    return lambda x, rng: expected(x) + np.multiply(sds, rng.standard_normal((len(x), len(sds))))


def hartmann(x):
    """The six-dimensional function of Hartmann (1973), as tabulated by Dixon and Szegő (1978)."""
    peaks = [
        (1.0, (10, 3, 17, 3.5, 1.7, 8), (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886)),
        (1.2, (0.05, 10, 17, 0.1, 8, 14), (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991)),
        (3.0, (3, 3.5, 1.7, 10, 17, 8), (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650)),
        (3.2, (17, 8, 0.05, 10, 0.1, 14), (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381)),
    ]
    total = sum(height * np.exp(-((x - centre) ** 2) @ sharpness) for height, sharpness, centre in peaks)
    return -total[:, None]


def ridge(x):
    """An ellipsoid in 8 dimensions, turned at random, whose curvatures span a factor of 100. Its least value is 1."""
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((8, 8))).Q
    along_axes = (x - rng.uniform(0.15, 0.85, 8)) @ axes
    return 1 + np.sum(np.geomspace(0.5, 50, 8) * along_axes**2, axis=1, keepdims=True)


def lognormal_errors(sd, shape, rng):
    """Factors whose mean is 1."""
    return rng.lognormal(-(sd**2) / 2, sd, shape)


def fishery(x, rng):
    """Thirty years of a Schaefer stock under a hockey-stick rule: minus the mean catch, and whether it collapsed.

    The carrying capacity is 1,000, and a collapse is a year below 300.
    """
    runs, years, capacity = len(x), 30, 1000
    target_rate = 0.02 + 0.48 * x[:, 0]
    trigger = capacity * (0.1 + 0.9 * x[:, 1])
    closure = 0.9 * x[:, 2] * trigger
    growth_rate = 0.4 * lognormal_errors(0.2, runs, rng)
    biomass = np.full(runs, 0.6 * capacity)
    total_catch, collapsed = np.zeros(runs), np.zeros(runs, bool)
    for _ in range(years):
        assessed = biomass * lognormal_errors(0.25, runs, rng)
        rate = target_rate * np.clip((assessed - closure) / (trigger - closure), 0, 1)
        catch = np.minimum(rate * assessed, 0.8 * biomass)
        biomass = biomass + growth_rate * biomass * (1 - biomass / capacity) - catch
        biomass = np.maximum(biomass * lognormal_errors(0.1, runs, rng), 1)
        total_catch += catch
        collapsed |= biomass < 0.3 * capacity
    return np.column_stack([-total_catch / years, collapsed])


@cache
def _fishery_means(decision):
    return fishery(np.tile(decision, (100_000, 1)), np.random.default_rng(1)).mean(axis=0)


def expected_fishery(x):
    """From 100,000 runs, which give the risk to 0.07 percentage points."""
    return np.array([_fishery_means(tuple(decision)) for decision in x])


def branin_currin(x):
    """Branin's function and the exponential function of Currin et al. (1991), paired as by Daulton et al. (2020)."""
    u, v = x.T
    first, second = 15 * u - 5, 15 * v
    valley = second - 5.1 * first**2 / (4 * np.pi**2) + 5 * first / np.pi - 6
    branin = valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(first) + 10
    ratio = (2300 * u**3 + 1900 * u**2 + 2092 * u + 60) / (100 * u**3 + 500 * u**2 + 4 * u + 20)
    return np.column_stack([branin, -np.expm1(-0.5 / np.maximum(v, 1e-12)) * ratio])


def dtlz2(x):
    """DTLZ2 of Deb et al. (2005), with its optimum moved off the cube's centre. The front is a quarter circle."""
    radius = 1 + np.sum((x[:, 1:] - (0.3, 0.65, 0.4, 0.75)) ** 2, axis=1)
    angle = x[:, 0] * np.pi / 2
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def hypervolume(costs, corner):
    """The area between a front of two costs and the corner."""
    costs = np.minimum(costs[np.argsort(costs[:, 0])], corner)
    widths = np.diff(np.r_[costs[:, 0], corner[0]])
    return float(widths @ (corner[1] - np.minimum.accumulate(costs[:, 1])))


PROBLEMS = {
    "Hartmann": Problem(6, ("y",), with_normal_noise(hartmann, [0.3]), hartmann, -3.32237),
    "ridge": Problem(8, ("y",), lambda x, rng: ridge(x) * lognormal_errors(0.3, (len(x), 1), rng), ridge, 1.0),
    "harvest rule": Problem(3, ("loss", "collapsed"), fishery, expected_fishery, -96.32, most_risk=0.05),
    "Branin-Currin": Problem(
        2, ("f", "g"), with_normal_noise(branin_currin, [15.19, 0.63]), branin_currin, 59.3601, corner=(18, 6)
    ),
    "DTLZ2": Problem(5, ("f", "g"), with_normal_noise(dtlz2, [0.1, 0.1]), dtlz2, 1.21 - np.pi / 4, corner=(1.1, 1.1)),
}
