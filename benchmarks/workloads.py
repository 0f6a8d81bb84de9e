"""The functions that the engine's benchmarks run."""

import time

import numpy as np


def trivial(a: float = 0.0, b: float = 0.0):
    return {"y": a + b}


def trivial_random(a: float = 0.0, *, rng):
    return {"y": a + rng.random()}


def spin(seconds: float = 0.01, label: int = 0):
    started = time.time()
    while (now := time.time()) < started + seconds:
        pass
    return {"started": started, "ended": now}


def noisy(sd: float = 1.0, *, rng):
    return {"y": rng.normal(0, sd)}


def bulky(a: float = 0.0, *, rng):
    """80 kB a run."""
    return {"series": np.cumsum(rng.random(10_000)) + a}
