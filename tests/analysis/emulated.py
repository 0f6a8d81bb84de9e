"""Functions for emulators: those that the method was developed on, and others."""

import numpy as np
from scipy import stats

from sweep.design.factors import read_factors
from tests.analysis.sweeps import ISHIGAMI, ISHIGAMI_S1, ISHIGAMI_ST, ISHIGAMI_VARIANCE, ishigami

_A = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
_PARTS = 1 / (3 * (1 + _A) ** 2)
_VARIANCE = np.prod(1 + _PARTS) - 1


def _cube(factors):
    return {f"x{number}": (0, 1) for number in range(factors)}


def _g(**x):
    return np.prod([(abs(4 * value - 2) + a) / (1 + a) for value, a in zip(x.values(), _A, strict=True)], axis=0)


def _ricker(r, K, start, harvest):
    size = start
    for _ in range(15):
        size = size * np.exp(r * (1 - size / K)) * (1 - harvest)
    return size


# With their S1, ST and variance.
KNOWN = {
    "Ishigami": (ishigami, ISHIGAMI, ISHIGAMI_S1, ISHIGAMI_ST, ISHIGAMI_VARIANCE),
    "Sobol g": (_g, _cube(8), _PARTS / _VARIANCE, _PARTS * (1 + _VARIANCE) / (1 + _PARTS) / _VARIANCE, _VARIANCE),
}
HELD_OUT = {
    "slanted step": (lambda x0, x1, x2, x3: 1.0 * (x0 + 0.6 * x1 + 0.3 * x2 > 1), _cube(4)),
    "corner step": (lambda x0, x1, x2: 3.0 * ((x0 > 0.6) & (x1 < 0.45)) + x2, _cube(3)),
    "Friedman": (
        lambda x0, x1, x2, x3, x4, x5: 10 * np.sin(np.pi * x0 * x1) + 20 * (x2 - 0.5) ** 2 + 10 * x3 + 5 * x4,
        _cube(6),
    ),
    "waves": (lambda x0, x1, x2, x3: np.cos(9 * x0 + 6 * x1 + 3 * x2 + x3), _cube(4)),
    "minimum": (lambda x0, x1, x2, x3, x4: np.min([x0, 1.5 * x1, 2 * x2, 0.3 + x3], axis=0), _cube(5)),
    "Ricker chaos": (_ricker, {"r": (0.5, 3), "K": (50, 150), "start": (5, 50), "harvest": (0, 0.3)}),
    "lognormal product": (
        lambda a, b, c: a * b / c,
        {
            name: {"distribution": "lognormal", "meanlog": 0, "sdlog": sd}
            for name, sd in zip("abc", (0.5, 0.3, 0.2), strict=True)
        },
    ),
}


def _product(sds):
    """exp(Σ sd·x) of normal factors, with its exact S1 and ST."""
    moments = np.exp(np.square(sds))
    variance = moments.prod() - 1
    factors = {f"x{number}": {"distribution": "normal", "mean": 0, "sd": 1} for number in range(len(sds))}
    first = (moments - 1) / variance
    return lambda **x: np.exp(np.dot(sds, list(x.values()))), factors, first, first * moments.prod() / moments


def _powers(exponents):
    """Π x^k of uniform factors, with its exact S1 and ST."""
    k = np.array(exponents)
    moments = (k + 1) ** 2 / (2 * k + 1)
    first = (moments - 1) / (moments.prod() - 1)

    def function(**x):
        return np.prod([values**power for values, power in zip(x.values(), k, strict=True)], axis=0)

    return function, _cube(len(k)), first, first * moments.prod() / moments


# From mild skew to long tails.
SKEWED = {
    "lognormal, sd 0.4": _product([0.3, 0.2, 0.15]),
    "lognormal, sd 0.7": _product([0.5, 0.4, 0.3]),
    "lognormal, sd 1.3": _product([1, 0.7, 0.4, 0.2]),
    "product of powers": _powers([4, 3, 2, 1]),
}


def true_indices(function, factors):
    """S1 and ST by SciPy's estimator from a million runs, and the variance."""
    read = read_factors(factors)

    def on_the_cube(shares):
        return function(**{factor.name: factor.quantile(own) for factor, own in zip(read, shares, strict=True)})

    found = stats.sobol_indices(func=on_the_cube, n=2**17, dists=[stats.uniform()] * len(read), rng=0)
    variance = on_the_cube(np.random.default_rng(0).random((len(read), 10**5))).var()
    return found.first_order.clip(0, 1), found.total_order.clip(0, 1), variance
