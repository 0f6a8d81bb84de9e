"""Functions of dependent factors, with their exact S1, ST and Shapley effects."""

import itertools
import math

import numpy as np
import xarray as xr


def normal(mean=0, sd=1):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def from_variances(explained, count):
    """S1, ST and Shapley effects by their definitions, from the variance that each tuple of factors explains."""
    everyone = tuple(range(count))
    whole = explained(everyone)
    shapley = np.zeros(count)
    for order in itertools.permutations(everyone):
        shapley[list(order)] += np.diff([0, *(explained(tuple(sorted(order[: k + 1]))) for k in everyone)])
    return {
        "S1": np.array([explained((i,)) for i in everyone]) / whole,
        "ST": 1 - np.array([explained(everyone[:i] + everyone[i + 1 :]) for i in everyone]) / whole,
        "Shapley": shapley / math.factorial(count) / whole,
    }


def linear_variances(slopes, covariance):
    """The variance of a linear function of normal factors that each tuple of them explains."""
    with_output = covariance @ slopes

    def explained(held):
        held = list(held)
        return with_output[held] @ np.linalg.solve(covariance[np.ix_(held, held)], with_output[held])

    return explained


def _exact(first, total, shapley):
    return {"S1": np.array(first), "ST": np.array(total), "Shapley": np.array(shapley)}


# Each has its function, the arguments of `lhs`, and its indices.
KNOWN = {
    "sum": (
        lambda a, b, c: a + b + c,
        {"factors": {"a": normal(), "b": normal(), "c": normal(sd=2)}, "correlation": [("b", "c", 0.5)]},
        _exact([0.125, 0.5, 0.781], [0.125, 0.094, 0.375], [0.125, 0.297, 0.578]),
    ),
    "portfolio": (
        lambda a, b, c, d: a * c + b * d,
        {
            "factors": {"a": normal(0, 4), "b": normal(0, 2), "c": normal(250, 200), "d": normal(400, 300)},
            "correlation": [("a", "b", 0.3), ("c", "d", -0.3)],
        },
        _exact([0.507, 0.399, 0, 0], [0.492, 0.3, 0.192, 0.108], [0.5, 0.349, 0.097, 0.054]),
    ),
    "composition": (
        lambda shares: shares[0] + 2 * shares[1] + 4 * shares[2],
        {"factors": {"shares": {"distribution": "dirichlet", "alpha": [1, 1, 1]}}},
        _exact([0.571, 0.036, 0.893], [0, 0, 0], [0.369, 0.101, 0.53]),
    ),
    "triangle": (
        lambda a, b: a * b,
        {"factors": {"a": (0, 1), "b": (0, 1)}, "where": lambda a, b: a + b >= 1},
        _exact([0.259, 0.259], [0.741, 0.741], [0.5, 0.5]),
    ),
    "unused": (
        lambda a, b: a,
        {"factors": {"a": normal(), "b": normal()}, "correlation": [("a", "b", 0.8)]},
        _exact([1, 0.64], [0.36, 0], [0.68, 0.32]),
    ),
}


def _dirichlet_variances(slopes, alpha):
    """A Dirichlet's conditional means are linear, so the formula for normal factors holds until all are fixed."""
    means = alpha / alpha.sum()
    explained = linear_variances(slopes, np.diag(means) - np.outer(means, means))
    return lambda held: explained(held[: len(alpha) - 1])


def _exponential_variances(slopes, covariance):
    explained = linear_variances(slopes, covariance)
    return lambda held: np.expm1(explained(held))


def _on_a_lattice(function, inside, axes):
    """The explained variances of factors that are uniform on the points of a lattice that lie inside a region."""
    points = np.meshgrid(*axes, indexing="ij")
    weights = inside(*points) / inside(*points).sum()
    deviations = function(*points) - np.sum(weights * function(*points))

    def explained(held):
        free = tuple(set(range(len(axes))) - set(held))
        return np.sum(np.sum(weights * deviations, free) ** 2 / np.maximum(weights.sum(free), 1e-300))

    return from_variances(explained, len(axes))


def _ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def held_out():
    """Cases that the method was not developed on."""
    unit = (np.arange(120) + 0.5) / 120
    # Unequal steps keep lattice points off the boundaries.
    cube = [unit, (np.arange(121) + 0.5) / 121, (np.arange(119) + 0.5) / 119]
    ranges = dict.fromkeys("abc", (0, 1))
    matrix = np.array([[1, -0.6, 0.3], [-0.6, 1, 0], [0.3, 0, 1]])
    sdlog = np.array([0.3, 0.2, 0.25])
    alpha = np.array([0.5, 2, 5, 1])
    slopes = np.array([3.0, -1, 0, 2])

    def ordered(a, b, c):
        return (c - a) * np.exp(b)

    def ball(a, b, c):
        return np.sin(3 * a) + 2 * b * c

    def harvest(a, b, c):
        return np.sqrt(a) * c + b

    return {
        "lognormal product": (
            lambda a, b, c: a * b / c,
            {
                "factors": {
                    name: {"distribution": "lognormal", "meanlog": 0, "sdlog": sd}
                    for name, sd in zip("abc", sdlog, strict=True)
                },
                "correlation": [("a", "b", -0.6), ("a", "c", 0.3)],
            },
            from_variances(_exponential_variances(sdlog * [1, 1, -1], matrix), 3),
        ),
        "uneven composition": (
            lambda shares: slopes @ shares,
            {"factors": {"shares": {"distribution": "dirichlet", "alpha": alpha}}},
            from_variances(_dirichlet_variances(slopes, alpha), 4),
        ),
        "ordered thresholds": (
            ordered,
            {"factors": ranges, "where": "a < b < c"},
            _on_a_lattice(ordered, lambda a, b, c: (a < b) & (b < c), cube),
        ),
        "ball, as a function": (
            ball,
            {"factors": ranges, "where": lambda a, b, c: a**2 + b**2 + c**2 < 0.8},
            _on_a_lattice(ball, lambda a, b, c: a**2 + b**2 + c**2 < 0.8, cube),
        ),
        "whole numbers": (
            harvest,
            {"factors": ranges | {"c": {"low": 1, "high": 4, "integer": True}}, "where": "a * c < 1.5"},
            _on_a_lattice(harvest, lambda a, b, c: a * c < 1.5, [unit, unit, np.arange(1, 5)]),
        ),
        "Ishigami, cut": (
            _ishigami,
            {"factors": dict.fromkeys("abc", (-np.pi, np.pi)), "where": "a + c < 2"},
            _on_a_lattice(_ishigami, lambda a, b, c: a + c < 2, [np.pi * (2 * axis - 1) for axis in cube]),
        ),
    }


def twenty_factors():
    """A linear function of four independent blocks of five correlated factors."""
    names = [f"x{number}" for number in range(20)]
    slopes = np.cos(np.arange(20)) * 0.85 ** (np.arange(20) % 7)
    pairs, wholes, blocks = [], [], []
    for start, strength in zip(range(0, 20, 5), (0.8, -0.6, 0.5, 0.3), strict=True):
        matrix = strength ** np.abs(np.subtract.outer(np.arange(5), np.arange(5)))
        pairs += [(names[start + i], names[start + j], matrix[i, j]) for i, j in itertools.combinations(range(5), 2)]
        explained = linear_variances(slopes[start : start + 5], matrix)
        wholes.append(explained(range(5)))
        blocks.append(from_variances(explained, 5))
    shares = np.array(wholes) / sum(wholes)
    exact = {
        name: np.concatenate([share * block[name] for share, block in zip(shares, blocks, strict=True)])
        for name in blocks[0]
    }
    design = {"factors": dict.fromkeys(names, normal()), "correlation": pairs}
    return lambda **x: slopes @ np.array([x[name] for name in names]), design, exact


def evaluated(function, design, noise=0.0, seed=0):
    """The output of a sweep, without the engine. With `noise`, a share of its variance, it has four replicates."""
    (axis,) = design.axes
    values = np.array(
        [function(**dict(zip(axis.columns, row, strict=True))) for row in zip(*axis.columns.values(), strict=True)]
    )
    numbers = {"sample": np.arange(len(axis)), **axis.labels}
    numbers |= {name: column for name, column in axis.columns.items() if column.dtype != object}
    coords = {name: ("sample", column, axis.attrs.get(name)) for name, column in numbers.items()}
    if not noise:
        return xr.DataArray(values, coords, ["sample", "year"][: values.ndim], "y")
    errors = np.random.default_rng(seed).normal(0, (noise * values.var()) ** 0.5, (len(values), 4))
    return xr.DataArray(values[:, None] + errors, coords, ["sample", "replicate"], "y")
