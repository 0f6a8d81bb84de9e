"""Results shaped like the engine's, from vectorised functions, so that thousands of sweeps take a second."""

import numpy as np
import xarray as xr

ISHIGAMI = dict.fromkeys(["x1", "x2", "x3"], (-np.pi, np.pi))
_V1, _V2, _V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
ISHIGAMI_VARIANCE = _V1 + _V2 + _V13
ISHIGAMI_S1 = np.array([_V1, _V2, 0]) / ISHIGAMI_VARIANCE
ISHIGAMI_ST = np.array([_V1 + _V13, _V2, _V13]) / ISHIGAMI_VARIANCE

_A = np.array([0, 1, 4.5, 9, 99, 99])
G = {f"x{number}": (0, 1) for number in range(len(_A))}
_PARTS = 1 / (3 * (1 + _A) ** 2)
G_VARIANCE = np.prod(1 + _PARTS) - 1
G_S1 = _PARTS / G_VARIANCE
G_ST = _PARTS * np.prod(1 + _PARTS) / (1 + _PARTS) / G_VARIANCE


def ishigami(x1, x2, x3, **_):
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


def g_function(**x):
    return np.prod([(abs(4 * value - 2) + a) / (1 + a) for value, a in zip(x.values(), _A, strict=True)], axis=0)


def evaluate(function, design):
    (axis,) = design.axes
    coords = {name: ("sample", values) for name, values in {**axis.columns, **axis.labels}.items()}
    return xr.DataArray(function(**axis.columns), coords | {"sample": np.arange(len(axis))}, "sample", name="y")


def noise(y, replicates, seed=0):
    return xr.DataArray(np.random.default_rng(seed).normal(size=(y.size, replicates)), dims=["sample", "replicate"])
