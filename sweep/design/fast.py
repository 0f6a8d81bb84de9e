"""The search curves of the extended Fourier amplitude sensitivity test, eFAST (Saltelli, Tarantola and Chan 1999)."""

import numpy as np

from sweep.design.labels import FAST_HARMONICS

# The last bits of a sine differ between processors, so places on a curve are rounded to this many bits.
_PORTABLE_BITS = 24


def search_curves(factors: int, n: int, seed: int, resample: int) -> np.ndarray:
    """Returns one curve for each factor and then one for the dummy, on the unit cube, shaped (point, factor)."""
    from SALib.sample.fast_sampler import sample

    count = factors + 1
    rng = np.random.default_rng([seed, resample])
    problem = {"num_vars": count, "names": [f"x{number}" for number in range(count)], "bounds": [[0, 1]] * count}
    curves = sample(problem, n, M=FAST_HARMONICS, seed=rng).reshape(count, n, count)
    # SALib starts all factors of a curve in one phase, so two that share a frequency would be equal all along it.
    for curve in curves:
        for number in range(count):
            curve[:, number] = np.roll(curve[:, number], rng.integers(n))
    unit = curves.reshape(-1, count)[:, :factors]
    return np.ldexp(np.rint(np.ldexp(unit, _PORTABLE_BITS)), -_PORTABLE_BITS)
